"""What one BS's beams put on the incumbents and into the sky, on the true channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.protection import Restraint, Sight, spectra
from fiveshades.model.radio import Panel, calibration_errors, element_amplitude, unit_vectors
from fiveshades.model.sharing import Terms

_STEP_DEG = 1.0  # of the sky's grid, for 16 elements a side
_BEAMS_AT_ONCE = 256


@dataclass(frozen=True)
class Footprint:
    """In each case in which the BS transmits."""

    # By incumbent, the I/N from each PRB at its full power: [case, moment, prb]. Only a satellite's
    # pass has more than one moment.
    by_prb: Sequence[Reals]
    emitted: Sequence[Reals]  # by incumbent, the I/N of unwanted emissions: [moment]
    eirp_w: Reals  # [case, window, subband], per PRB at its full power
    kept: Reals  # [case, incumbent], as in `Restraint`
    levels: Reals  # [case, prb], which follow from those
    restraint: Restraint | None

    def ratios(self, incumbent: int, levels: Reals | None = None) -> Reals:
        """I/N [case, moment], at the BS's own levels or at others."""
        levels = self.levels if levels is None else levels
        aimed = np.vecdot(self.by_prb[incumbent], levels[..., None, :])
        return np.asarray(aimed + levels.any(axis=-1)[..., None] * self.emitted[incumbent])


@cache
def _sky(shape: tuple[int, int], tilt_deg: float, windows_deg: tuple[float, ...]) -> Reals:
    """Kernels [window, grid] for the mean gain over the solid angle of each window."""
    step, kernels = _STEP_DEG * min(1, 16 / max(shape)) ** 0.5, []
    azimuth = np.radians(np.arange(step / 2, 360, step))
    for low, high in zip(windows_deg, [*windows_deg[1:], 90], strict=True):
        nodes, weights = np.polynomial.legendre.leggauss(int((high - low) / step) + 2)
        zenith = np.radians(90 - low - (high - low) * (nodes + 1) / 2)
        weight = np.repeat(weights * np.sin(zenith), len(azimuth))
        radial = unit_vectors(zenith.repeat(len(azimuth)), np.tile(azimuth, len(zenith)))[0]
        local = radial @ Panel(shape[1], shape[0], 0, tilt_deg).axes.T
        gain = weight / weight.sum() * element_amplitude(local) ** 2
        kernels.append(Sight(np.array([0, len(gain)]), local[:, 1:], gain).kernels(shape)[0])
    return np.array(kernels)


def _by_prb(channel: Complexes, beams: Complexes, overlaps: Reals) -> Reals:
    """The sum over frequencies of overlap x |h^H w|^2: [beam, moment, prb]."""
    if beams.shape[1] == 1:
        field = beams[:, 0].conj() @ channel.reshape(-1, channel.shape[2]).T
        gain = (field.real**2 + field.imag**2).reshape(-1, channel.shape[1])
        return np.asarray(gain @ overlaps).reshape(len(beams), len(channel), overlaps.shape[1])
    by_prb = np.zeros((len(beams), len(channel), overlaps.shape[1]))
    for frequency, prb in zip(*np.nonzero(overlaps), strict=True):
        field = beams[:, prb].conj() @ channel[:, frequency].T
        by_prb[..., prb] += overlaps[frequency, prb] * np.abs(field) ** 2
    return by_prb


def footprint_of(
    terms: Terms,
    seed: int,
    bs: int,
    channels: Sequence[Complexes],
    beams: Complexes,
    streams: Ints,
    kept: Reals,
    restraint: Restraint | None,
) -> Footprint:
    """From beams as in `Beams`, of which each case has so many `streams`.

    `channels` has each incumbent's [moment, frequency, antenna], over its noise's amplitude.
    """
    network, power_w, firsts = terms.network, terms.power_w(bs), streams.cumsum() - streams
    assert (register := network.register)
    band, shape = terms.band(int(network.operator[bs])), network.array_shapes[bs]

    def by_case(by_beam: Reals) -> Reals:
        return power_w * (np.add.reduceat(by_beam, firsts) if len(firsts) else by_beam)

    sky = _sky(shape, register.tilts_deg[bs], register.windows_deg)
    sent = beams * calibration_errors(network, seed, bs).conj()
    parts = np.array_split(sent, 1 + sent.shape[0] * sent.shape[1] // _BEAMS_AT_ONCE)
    gains = np.concatenate([spectra(part, shape) @ sky.T for part in parts])
    return Footprint(
        by_prb=[
            by_case(_by_prb(channel, beams, one.overlaps(band, network.prbs)))
            for one, channel in zip(register.incumbents, channels, strict=True)
        ],
        emitted=[
            register.emission * power_w * (np.abs(channel) ** 2).mean(axis=(1, 2), dtype=float)
            for channel in channels
        ],
        eirp_w=by_case(gains.mT),
        kept=kept,
        levels=register.levels(band, network.prbs, kept),
        restraint=restraint,
    )
