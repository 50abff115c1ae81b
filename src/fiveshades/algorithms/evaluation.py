"""The SINRs and rates that UEs get from beams."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.algorithms.checks import Axes, check_positive
from fiveshades.basics import Complexes, InputError, Reals
from fiveshades.model.evaluation import beam_gain, inr, sinr
from fiveshades.model.radio import spectral_efficiency


@dataclass(frozen=True)
class LinkQuality:
    """The quality of every UE's link, as power ratios [ue, prb] that are not in dB."""

    sinr: Reals
    """The UE's own beam, over all other beams and the noise."""
    snr: Reals
    """The UE's own beam over the noise."""
    inr: Reals
    """The beams of all other BSs over the noise."""


def link_quality(
    channels: ArrayLike,
    beams: ArrayLike,
    serving_bs: ArrayLike,
    *,
    power_w: ArrayLike,
    noise_w: float,
) -> LinkQuality:
    """Return every UE's SINR, SNR and INR while all the beams are sent at once.

    Args:
        channels: [bs, ue, prb, antenna], the true ones.
        beams: [ue, antenna] or [ue, prb, antenna], each sent by its UE's BS. A UE that is not
            scheduled has a zero beam. The squared norms of one BS's beams sum to at most 1.
        serving_bs: [ue], indices on the `bs` axis, in any order.
        power_w: The BSs' power per PRB: one number, or [bs].
        noise_w: A UE's noise per PRB.
    """
    axes = Axes()
    links = axes.array("channels", channels, "bs, ue, prb, antenna")
    vectors = axes.array("beams", beams, "ue, antenna", "ue, prb, antenna")
    bs_of_ue = axes.serving_bs(serving_bs)
    powers_w = np.broadcast_to(axes.array("power_w", power_w, "", "bs", kinds="iuf"), len(links))
    check_positive(power_w=float(powers_w.min()), noise_w=noise_w)
    snr, intra_cell, inter_cell = np.zeros((3, axes.lengths["ue"], axes.lengths["prb"]))
    for bs, (channel, bs_power_w) in enumerate(zip(links, powers_w, strict=True)):
        serves = bs_of_ue == bs
        _check_power_share(bs, vectors[serves])
        inter_cell[~serves] += inr(channel[~serves], vectors[serves], bs_power_w, noise_w)
        for ue in np.flatnonzero(serves):
            others = serves & (np.arange(len(vectors)) != ue)
            snr[ue] = beam_gain(channel[ue], vectors[ue]) * bs_power_w / noise_w
            intra_cell[ue] = inr(channel[ue], vectors[others], bs_power_w, noise_w)
    return LinkQuality(sinr(snr, intra_cell, inter_cell), snr, inter_cell)


def _check_power_share(bs: int, beams: Complexes) -> None:
    """Refuse one BS's beams if they use more than its power on any PRB."""
    power_share = (np.abs(beams) ** 2).sum(axis=(0, -1)).max()
    if power_share > 1 + 1e-5:
        raise InputError(
            f"The beams of BS {bs} use {power_share:.3g} times its power: scale them so that their "
            "squared norms sum to at most 1."
        )


def rates_mbps(sinr: ArrayLike, *, bandwidth_hz: float, max_efficiency: float = 7.4) -> Reals:
    """Return Shannon's rate with a cap: the bandwidth times the mean of `min(log2(1 + SINR), cap)`.

    Args:
        sinr: [ue, prb], not in dB.
        bandwidth_hz: The width of the whole band that the PRBs stand for.
        max_efficiency: The cap in bit/s/Hz. The default is that of 256-QAM.

    Returns:
        [ue], in Mbit/s.
    """
    ratios = Axes().array("sinr", sinr, "ue, prb", kinds="iuf")
    check_positive(bandwidth_hz=bandwidth_hz, max_efficiency=max_efficiency)
    if (ratios < 0).any():
        raise InputError("sinr must be power ratios, not dB, but some are negative.")
    return spectral_efficiency(ratios, max_efficiency) * bandwidth_hz / 1e6
