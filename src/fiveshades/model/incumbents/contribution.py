"""What one BS's beams put on the incumbents and into the sky, on the true channels.

The axis `part` counts the parts of the band in `ranges`, and `window` the ranges of elevation over
which the EIRP is averaged. An index is taken modulo the length of a `part` or `moment` axis, so
that an axis of length 1 serves for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.incumbents.database import database_of
from fiveshades.model.incumbents.gain_map import IncumbentGainMap, power_patterns
from fiveshades.model.incumbents.protection import ProtectionAction
from fiveshades.model.radio import (
    Network,
    Panel,
    calibration_errors,
    unit_vectors,
)
from fiveshades.model.sharing import Terms

_STEP_DEG = 2.0  # of the sky's grid. An array of over 8 wavelengths a side gets a finer one.
_BEAMS_AT_ONCE = 64


@dataclass(frozen=True)
class InterferenceContribution:
    """One BS's I/N at each incumbent and its EIRP, in each allocation in which it has beams."""

    by_part: Sequence[Reals]  # by incumbent, the I/N of its beams: [allocation, moment, part]
    emitted: Sequence[Reals]  # by incumbent, the I/N of unwanted emissions: [allocation, moment]
    eirp_w: Reals  # [allocation, window, prb]
    kept: Reals  # [allocation, incumbent], as in `ProtectionAction`
    action: ProtectionAction | None  # if the BS protects the incumbents

    def ratios(
        self, incumbent: int, allocation: Ints, moment: Ints, levels: Reals | None = None
    ) -> Reals:
        """Return one incumbent's I/N [sample], from each sample's allocation and moment.

        In the allocation -1 the BS is silent. With `levels` [part], the BS sends only those shares
        of its power.
        """
        by_part = self.by_part[incumbent]
        _, moments, parts = by_part.shape
        if levels is None:
            levels = np.ones(parts)
        is_sending = allocation >= 0
        index = (allocation[is_sending], moment[is_sending] % moments)
        emitted = self.emitted[incumbent][index] if levels.any() else 0
        ratios = np.zeros(len(allocation))
        ratios[is_sending] = by_part[index] @ levels + emitted
        return ratios


def contribution_of(
    terms: Terms,
    seed: int,
    bs: int,
    channels: Sequence[Complexes],
    beams: Complexes,
    action: ProtectionAction | None,
    streams: Ints,
) -> InterferenceContribution:
    """Return what one BS's `beams` [beam, part, antenna] contribute in each of its allocations.

    The beams lie allocation after allocation, and `streams` [allocation] counts them, with at least
    one in each. `channels` has each incumbent's [moment, frequency, antenna], over the amplitude of
    its noise. The `seed` fixes the array's calibration errors.
    """
    power_w = terms.power_w(bs)
    ranges = terms.protected_ranges(bs)
    first_beam = streams.cumsum() - streams
    polarizations = terms.network.array_shapes[bs][0]

    def at_full_power(gains: Reals) -> Reals:
        """Return gains [beam, ...] times the BS's power, summed by allocation."""
        return power_w * (np.add.reduceat(gains, first_beam) if len(first_beam) else gains)

    eirp_w = at_full_power(_sky_gains(terms.network, seed, bs, beams))
    # [allocation]: there are unwanted emissions only where the beams radiate anything at all.
    emitted_w = database_of(terms.network).emission * power_w * eirp_w.any(axis=(1, 2))
    mean_gains = [(np.abs(channel) ** 2).mean(axis=(1, 2)) for channel in channels]  # [moment]
    return InterferenceContribution(
        by_part=[
            at_full_power(_incumbent_gains(channel, beams, overlaps, polarizations))
            for channel, overlaps in zip(channels, ranges.by_frequency, strict=True)
        ],
        emitted=[np.outer(emitted_w, gain) for gain in mean_gains],
        eirp_w=eirp_w[..., ranges.of_prb % beams.shape[1]],
        kept=action.kept[first_beam] if action else np.ones((len(streams), len(channels))),
        action=action,
    )


def _incumbent_gains(
    channel: Complexes, beams: Complexes, overlaps: Reals, polarizations: int
) -> Reals:
    """Return the sum over an incumbent's frequencies of overlap x |h^H w|^2: [beam, moment, part].

    `overlaps` is [frequency, part]. The powers of the array's polarizations add.
    """
    moments, _, antennas = channel.shape
    by_part = np.zeros((len(beams), moments, overlaps.shape[1]))
    for part in np.flatnonzero(overlaps.any(axis=0)):
        frequencies = np.flatnonzero(overlaps[:, part])
        rows = channel[:, frequencies].reshape(-1, antennas)
        part_beams = beams[:, part % beams.shape[1]]
        for chains in np.split(np.arange(antennas), polarizations):
            field = part_beams.take(chains, axis=1).conj() @ rows.take(chains, axis=1).T
            gain = (field.real**2 + field.imag**2).reshape(len(beams), moments, len(frequencies))
            by_part[..., part] += gain @ overlaps[frequencies, part]
    return by_part


def _sky_gains(network: Network, seed: int, bs: int, beams: Complexes) -> Reals:
    """Return the beams' mean gain in each window of elevation: [beam, window, part]."""
    database = database_of(network)
    shape = network.array_shapes[bs]
    _, columns, rows = shape
    subarray = network.subarray
    panel = Panel(rows * subarray.rows, columns, 0, database.tilts_deg[bs], subarray=subarray)
    kernels = _window_kernels(panel, database.windows_deg)
    radiated = beams * calibration_errors(network, seed, bs).conj()
    batches = np.array_split(radiated, 1 + beams.shape[0] * beams.shape[1] // _BEAMS_AT_ONCE)
    return np.concatenate([power_patterns(batch, shape) @ kernels.T for batch in batches]).mT


@cache
def _window_kernels(panel: Panel, windows_deg: tuple[float, ...]) -> Reals:
    """Return the kernels for the mean gain over the solid angle of each window: [window, grid].

    They apply to a beam's `power_patterns`, as `IncumbentGainMap.kernels` do.
    """
    half_wavelengths = max(panel.columns, 2 * panel.rows * panel.subarray.spacing)
    step_deg = _STEP_DEG * min(1, 16 / half_wavelengths)
    kernels = []
    for low_deg, high_deg in zip(windows_deg, [*windows_deg[1:], 90], strict=True):
        directions, weight = _window_quadrature(low_deg, high_deg, step_deg)
        local = directions @ panel.axes.T
        gain = weight * panel.chain_amplitude(local) ** 2
        as_one_view = IncumbentGainMap(np.array([0, len(gain)]), panel.phase_steps(local), gain)
        kernels.append(as_one_view.kernels(panel.shape)[0, 0])
    return np.array(kernels)


def _window_quadrature(low_deg: float, high_deg: float, step_deg: float) -> tuple[Reals, Reals]:
    """Return directions [direction, xyz] between two elevations, and weights that sum to 1.

    The rule is Gauss-Legendre in elevation and uniform in azimuth.
    """
    azimuth = np.linspace(0, 2 * np.pi, round(360 / step_deg), endpoint=False)
    nodes, node_weights = np.polynomial.legendre.leggauss(int((high_deg - low_deg) / step_deg) + 3)
    zenith = np.radians(90 - low_deg - (high_deg - low_deg) * (nodes + 1) / 2)
    weight = np.repeat(node_weights * np.sin(zenith), len(azimuth))
    directions = unit_vectors(zenith.repeat(len(azimuth)), np.tile(azimuth, len(zenith)))[0]
    return directions, weight / weight.sum()
