"""Keeping a pool small: fewer paths with the same power, and fewer digits."""

from dataclasses import replace
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths


def thinned(paths: Paths, max_paths: int, rng: np.random.Generator) -> Paths:
    """Return at most `max_paths` of one link's paths, with the link's whole power.

    A third of them are the strongest paths, as they are. The weak paths are cut into groups by
    their azimuth at the BS. One of each group is drawn by its power, and gets the power of the
    whole group. So the expected power from any direction stays.
    """
    if len(paths.gain) <= max_paths:
        return paths
    power = (np.abs(paths.gain).astype(float) ** 2).sum(axis=1)
    groups = 2 * max_paths // 3
    strong, weak = np.split(np.argsort(-power, kind="stable"), [max_paths - groups])
    weak = weak[power[weak] > 0]
    weak = weak[np.argsort(paths.azimuth_rad[weak], kind="stable")]
    drawn, scale = _draw_one_per_group(power[weak], groups, rng)
    kept = paths.take(np.concatenate([strong, weak[drawn]]))
    factor = np.concatenate([np.ones(len(strong)), scale]).astype(np.float32)
    return replace(kept, gain=kept.gain * factor[:, None])


def _draw_one_per_group(power: Reals, groups: int, rng: np.random.Generator) -> tuple[Ints, Reals]:
    """Return one path of each group of neighbours, and the factor on its amplitude."""
    if not len(power):
        return np.zeros(0, int), np.zeros(0)
    # The groups have equal sums of amplitude, not of power. That leaves more groups for the weakest
    # paths, which may be all that a sector faces.
    amplitude = np.sqrt(power)
    group = ((amplitude.cumsum() - amplitude / 2) / amplitude.sum() * groups).astype(int)
    group = np.minimum(group, groups - 1)
    # Taking each group's path with the shortest exponential wait is a draw in proportion to power.
    wait = rng.exponential(size=len(power)) / power
    group_starts = np.flatnonzero(np.diff(group, prepend=-1))
    drawn = np.lexsort((wait, group))[group_starts]
    return drawn, np.sqrt(np.add.reduceat(power, group_starts) / power[drawn])


def compact(paths: Paths) -> Paths:
    """Return the paths rounded: gains to 0.2%, delays to 15 ps, and departures to 0.004°."""
    gain = paths.gain.astype(np.complex64).view(np.float32)
    # Both polarizations are rounded to the step of the larger, which makes the least ones zero.
    _, exponent = np.frexp(np.abs(gain).max(axis=1, keepdims=True))
    scale = np.ldexp(1.0, exponent)
    return replace(
        with_rounded_arrivals(paths),
        gain=(_round_fixed(gain / scale, 9) * scale).astype(np.float32).view(np.complex64),
        delay_s=_round_fixed(paths.delay_s, 36),
        zenith_rad=_round_fixed(paths.zenith_rad, 14),
        azimuth_rad=_round_fixed(paths.azimuth_rad, 14),
    )


def with_rounded_arrivals(paths: Paths) -> Paths:
    """Return the paths with arrivals and wavefronts rounded to what a move of some metres needs."""
    rounding = {
        "arrival_zenith_rad": (_round_fixed, 15),
        "arrival_azimuth_rad": (_round_fixed, 15),
        "radius_m": (_round_significant, 8),
        "cone_rad": (_round_fixed, 8),
        "roll_rad": (_round_fixed, 6),
    }
    rounded: dict[str, Any] = {
        name: round_to(getattr(paths, name), bits) for name, (round_to, bits) in rounding.items()
    }
    return replace(paths, **rounded)


def _round_fixed(values: Reals, bits: int) -> Reals:
    """Round to multiples of 2^-bits, in single precision. The zero bits that follow compress."""
    return np.asarray(np.round(values * 2.0**bits) / 2.0**bits + 0.0, np.float32)  # turns -0 to 0


def _round_significant(values: Reals, bits: int) -> Reals:
    """Round to that many significant bits, in single precision."""
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(_round_fixed(mantissa, bits), exponent), np.float32)
