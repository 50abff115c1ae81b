"""Checks that a file's values are what the model takes them for: amplitudes with path loss."""

from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints

_MEND = "Keep the path loss in the file, or add a gain to all links: --set channels.gain_db=-100."
_LINKS_SHOWN = 5

# These are bounds on the gain of the median serving link. For scale, free space loses 50 dB in the
# first metre at 7 GHz.
_IMPOSSIBLE_DB = -30  # a higher gain is refused, unless the user has set channels.gain_db
_SUSPECT_DB = -55  # a higher gain gets a warning that the channel looks normalized
_HOPELESS_DB = -170  # a lower gain gets a warning that the file may hold powers


def check_finite(name: str, links: Complexes) -> None:
    """Refuse links [bs, ue, ...] that hold NaN or infinity, and name the first ones."""
    is_bad = np.array([~np.isfinite(of_bs).reshape(len(of_bs), -1).all(axis=1) for of_bs in links])
    if not is_bad.any():
        return
    examples = ", ".join(f"BS {bs} to UE {ue}" for bs, ue in np.argwhere(is_bad)[:_LINKS_SHOWN])
    if is_bad.sum() > _LINKS_SHOWN:
        examples += " and more"
    bad_values = "NaN"
    if any(np.isinf(of_bs).any() for of_bs in links):
        bad_values = "NaN, infinity or a value beyond single precision"
    raise InputError(
        f"{is_bad.sum():,} of the {is_bad.size:,} links in `{name}` hold {bad_values}: {examples}, "
        "counted from 0 in the file's order. Values must be finite: write 0 for a link with no "
        "path."
    )


def check_peak(name: str, links: Complexes) -> None:
    """Refuse links [bs, ue, ...] whose largest magnitude cannot be an amplitude gain."""
    peak = np.max([np.abs(of_bs).max() for of_bs in links])
    if not peak:
        raise InputError(f"`{name}` holds only zeros: save it again, with some link's paths.")
    if not 1e-18 < peak <= 10:
        raise InputError(
            f"the largest magnitude in `{name}` is {peak:.3g}. It must be a finite, linear "
            f"amplitude gain that includes the path loss, such as 1e-5 for -100 dB. {_MEND}"
        )


def _inner_products(first: Complexes, second: Complexes) -> Any:
    """Return the magnitude [bs, ue] of each link's inner product over its PRBs and antennas."""
    pairs = zip(first, second, strict=True)
    return np.abs([np.einsum("ufa,ufa->u", a.conj(), b, dtype=complex) for a, b in pairs])


def level_warnings(channel: Complexes, serving_bs: Ints, *, gain_is_set: bool) -> list[str]:
    """Return warnings about the gains of a channel [bs, ue, prb, antenna].

    A normalized channel raises `InputError`, unless the user has set its gain.
    """
    gain = _inner_products(channel, channel) / channel[0, 0].size
    serving_gain = gain[serving_bs, np.arange(len(serving_bs))]
    if not serving_gain.any():
        raise InputError("no UE has a channel from its BS: check `serving_bs` and channels.axes.")
    median_db = 10 * np.log10(np.median(serving_gain[serving_gain > 0]))
    nonzero_gain = gain[gain > 0]
    are_all_equal = len(nonzero_gain) > 2 and nonzero_gain.max() < 1.01 * nonzero_gain.min()

    warnings = []
    if median_db > _SUSPECT_DB or are_all_equal:
        of_all = ", as has every link" if are_all_equal else ""
        finding = (
            f"`channel` looks normalized: its median serving link has a gain of {median_db:z.0f} dB"
            f"{of_all}; real ones spread from -60 to -140 dB."
        )
        if median_db > (_SUSPECT_DB if are_all_equal else _IMPOSSIBLE_DB) and not gain_is_set:
            raise InputError(f"{finding} {_MEND}")
        warnings.append(finding if gain_is_set else f"{finding} {_MEND}")
    if median_db < _HOPELESS_DB:
        warnings.append(
            f"The median serving link has a gain of {median_db:.0f} dB. `channel` must hold "
            "amplitudes, not powers; channels.gain_db adds a gain."
        )
    if not serving_gain.all():
        unserved = (serving_gain == 0).sum()
        warnings.append(f"{unserved} of {len(serving_gain)} UEs have no channel from their BS.")
    if not any(of_bs.imag.any() for of_bs in channel):
        warnings.append("`channel` is real. Beams need its phases: save the complex values.")
    return warnings


def spectrum_warnings(channel: Complexes) -> list[str]:
    """Return a warning if, over all links, the power is far from even across the PRBs."""
    profile = np.zeros(channel.shape[2])
    for of_bs in channel:
        power = (np.abs(of_bs) ** 2).sum(axis=2, dtype=float)
        profile += (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    if profile.max() > 10 * np.median(profile):
        return ["Most power lies in a few PRBs. If those are paths or taps, transform them first."]
    if not profile.all():
        return [f"{(profile == 0).sum()} frequencies are empty, and lower the rates: remove them."]
    return []


def estimate_warnings(channel: Complexes, estimate: Complexes) -> list[str]:
    """Return a warning if an estimate does not look like its channel plus noise.

    The match is the sum over the links of |h^H e|, for the channel h and the estimate e. It is
    perfect if each e is a multiple of its h. An estimate that matches the conjugate channel almost
    perfectly, and clearly better than the channel itself, raises `InputError`.
    """
    channel_energy = _inner_products(channel, channel)
    estimate_energy = _inner_products(estimate, estimate)
    perfect_match = np.sqrt(channel_energy * estimate_energy).sum()
    match = _inner_products(channel, estimate).sum()
    conjugate_match = sum(
        _inner_products(true.conj()[None], noisy[None]).sum()
        for true, noisy in zip(channel, estimate, strict=True)
    )
    if conjugate_match > max(0.9 * perfect_match, 1.2 * match):
        raise InputError("`estimate` is the conjugate of `channel`: conjugate one of the two.")
    if match < 0.3 * perfect_match:
        return ["`estimate` is hardly like `channel`: it is mostly noise, or in another order."]
    scale = match / channel_energy.sum()
    if not 0.3 < scale < 3:
        return [f"`estimate` is {scale:.3g} times `channel`, but should be it plus noise."]
    return []
