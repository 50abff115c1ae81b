"""What one BS's beams put on the incumbents and into the sky, on the true channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.incumbents.gain_map import IncumbentGainMap, spectra
from fiveshades.model.incumbents.protection import ProtectionAction
from fiveshades.model.radio import Panel, calibration_errors, element_amplitude, unit_vectors
from fiveshades.model.sharing import Terms

_STEP_DEG = 2.0  # of the sky's grid, for up to 16 elements a side
_BEAMS_AT_ONCE = 64


@dataclass(frozen=True)
class InterferenceContribution:
    """In each case in which the BS has beams."""

    by_part: Sequence[Reals]  # by incumbent, the I/N from the band's parts: [case, moment, part]
    emitted: Sequence[Reals]  # by incumbent, the I/N of unwanted emissions: [case, moment]
    eirp_w: Reals  # [case, window, prb]
    kept: Reals  # [case, incumbent], as in `ProtectionAction`
    restraint: ProtectionAction | None

    def ratios(
        self, incumbent: int, case: Ints, moment: Ints, levels: Reals | None = None
    ) -> Reals:
        """I/N [sample], or what it would be at `levels` [part]. In the case -1 the BS is silent."""
        by_part, ratios, busy = self.by_part[incumbent], np.zeros(len(case)), case >= 0
        levels = np.ones(by_part.shape[2]) if levels is None else levels
        where = case[busy], moment[busy] % by_part.shape[1]
        ratios[busy] = by_part[where] @ levels + levels.any() * self.emitted[incumbent][where]
        return ratios


@cache
def _sky(shape: tuple[int, int], tilt_deg: float, windows_deg: tuple[float, ...]) -> Reals:
    """Kernels [window, grid] for the mean gain over the solid angle of each window."""
    step, kernels = _STEP_DEG * min(1, 16 / max(shape)), []
    azimuth = np.linspace(0, 2 * np.pi, round(360 / step), endpoint=False)
    for low, high in zip(windows_deg, [*windows_deg[1:], 90], strict=True):
        nodes, weights = np.polynomial.legendre.leggauss(int((high - low) / step) + 3)
        zenith = np.radians(90 - low - (high - low) * (nodes + 1) / 2)
        weight = np.repeat(weights * np.sin(zenith), len(azimuth))
        radial = unit_vectors(zenith.repeat(len(azimuth)), np.tile(azimuth, len(zenith)))[0]
        local = radial @ Panel(shape[1], shape[0], 0, tilt_deg).axes.T
        gain = weight / weight.sum() * element_amplitude(local) ** 2
        kernels.append(
            IncumbentGainMap(np.array([0, len(gain)]), local[:, 1:], gain).kernels(shape)[0, 0]
        )
    return np.array(kernels)


def _by_part(channel: Complexes, beams: Complexes, overlaps: Reals) -> Reals:
    """The sum over frequencies of overlap x |h^H w|^2: [beam, moment, part]."""
    by_part = np.zeros((len(beams), len(channel), overlaps.shape[1]))
    for part in np.flatnonzero(overlaps.any(axis=0)):
        used = np.flatnonzero(overlaps[:, part])
        rows = channel[:, used].reshape(-1, channel.shape[2])
        field = beams[:, part % beams.shape[1]].conj() @ rows.T
        gain = (field.real**2 + field.imag**2).reshape(len(beams), len(channel), len(used))
        by_part[..., part] = gain @ overlaps[used, part]
    return by_part


def contribution_of(
    terms: Terms,
    seed: int,
    bs: int,
    channels: Sequence[Complexes],
    vectors: Complexes,
    restraint: ProtectionAction | None,
    streams: Ints,
) -> InterferenceContribution:
    """Each case has so many `streams`, at least one.

    `channels` has each incumbent's [moment, frequency, antenna], over its noise's amplitude.
    """
    network, power_w, firsts = terms.network, terms.power_w(bs), streams.cumsum() - streams
    register = network.register
    assert register
    parts, shape = terms.parts(bs), network.array_shapes[bs]

    def by_case(by_beam: Reals) -> Reals:
        return power_w * (np.add.reduceat(by_beam, firsts) if len(firsts) else by_beam)

    sky = _sky(shape, register.tilts_deg[bs], register.windows_deg)
    sent = vectors * calibration_errors(network, seed, bs).conj()
    batches = np.array_split(sent, 1 + sent.shape[0] * sent.shape[1] // _BEAMS_AT_ONCE)
    eirp_w = by_case(np.concatenate([spectra(some, shape) @ sky.T for some in batches]).mT)
    emitted_w = register.emission * power_w * eirp_w.any(axis=(1, 2))
    return InterferenceContribution(
        by_part=[
            by_case(_by_part(channel, vectors, overlaps))
            for channel, overlaps in zip(channels, parts.by_frequency, strict=True)
        ],
        emitted=[np.outer(emitted_w, (np.abs(own) ** 2).mean(axis=(1, 2))) for own in channels],
        eirp_w=eirp_w[..., parts.of_prb % vectors.shape[1]],
        kept=restraint.kept[firsts] if restraint else np.ones((len(streams), len(channels))),
        restraint=restraint,
    )
