"""From SINRs to a rate: by Shannon's formula, or by NR's link adaptation."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.radio.link_table import MCS_TABLE, code_block_error_rates
from fiveshades.model.radio.tdd import SLOT_SYMBOLS

_SUBCARRIERS = 12  # of a PRB
_USEFUL_TIME = 14 / 15  # cyclic prefixes take the rest
_CRC_BITS = 24
# A PRB with less than this share of the power on its stream's strongest PRB carries no data, since
# it would spoil the transport block.
_TOO_WEAK = 0.01
_OF_CAPACITY = 0.85  # about the share of the capacity at its SINR that an MCS carries
# By MCS: the bits in a resource element, the beta of `effective_sinr`, and the most bits in a code
# block, which are 3840 up to the code rate 1/4 and 8448 above it.
_BITS = np.array([mcs.bits for mcs in MCS_TABLE])
_BETAS = np.array([mcs.beta for mcs in MCS_TABLE])
_BLOCK_BITS = np.array([3840 if mcs.rate_1024 <= 256 else 8448 for mcs in MCS_TABLE])


class LinkModel(Hashable, Protocol):
    """A map from SINRs to rates. A sample is one UE's transmission over its operator's band."""

    def efficiency(self, sinr: Reals, band_share: Reals, weights: Reals | None = None) -> Reals:
        """Return the spectral efficiency in bit/s/Hz [sample], from `sinr` [sample, prb].

        Each sample takes its `band_share` of the carrier. `weights` [sample, prb] sum to 1, and
        say how much of that share each PRB stands for. Without them, all PRBs count alike.
        """

    def flat_sinr(self, sinr: Reals, weights: Reals | None = None) -> Reals:
        """Return the SINR [sample] at which a flat channel carries as much as `sinr`."""

    def occupied(self, power: Reals) -> Bools:
        """Return the PRBs that carry a stream's data, from its power on each: [stream, prb]."""


def _band_mean(values: Reals, weights: Reals | None) -> Reals:
    """Return the mean over the last axis, the PRBs."""
    return np.asarray(values.mean(axis=-1) if weights is None else np.vecdot(values, weights))


def _of_equal_capacity(sinr: Reals, weights: Reals | None) -> Reals:
    """Return the flat SINR with the mean capacity of the PRBs, which are the last axis."""
    return np.asarray(np.expm1(_band_mean(np.log1p(sinr), weights)))


def codeword_weights(rank: Ints, layers: int, prb_weights: Reals) -> Reals:
    """Return the weights [sample, layer x prb] of one codeword on each sample's `rank` streams.

    `prb_weights` is [prb] or [sample, prb], and sums to 1. Layers beyond the rank have no weight.
    """
    by_layer = (np.arange(layers) < rank[:, None]) / rank[:, None]
    weights = by_layer[:, :, None] * prb_weights[..., None, :]
    return np.asarray(weights.reshape(len(rank), layers * prb_weights.shape[-1]))


def codeword_efficiency(
    link: LinkModel, sinr: Reals, rank: Ints, band_share: Reals, weights: Reals | None = None
) -> Reals:
    """Return the bit/s/Hz [sample] of all of a UE's streams, from `sinr` [sample, layer, prb].

    Up to four streams carry one codeword in NR, and so have one MCS. To the link model they are
    one transmission on `rank` times the resources.
    """
    samples, layers, prbs = sinr.shape
    if layers == 1:
        return link.efficiency(sinr[:, 0], band_share, weights)
    prb_weights = np.full(prbs, 1 / prbs) if weights is None else weights
    all_weights = codeword_weights(rank, layers, prb_weights)
    return rank * link.efficiency(
        sinr.reshape(samples, layers * prbs), rank * band_share, all_weights
    )


def spectral_efficiency(sinr: Reals, max_efficiency: float) -> Reals:
    """Return r / B = min(log2(1 + SINR), eta_max) in bit/s/Hz, averaged over the last axis."""
    return np.asarray(np.minimum(np.log2(1 + sinr), max_efficiency).mean(axis=-1))


@dataclass(frozen=True)
class ShannonLink:
    """The paper's link model, in which each PRB carries its capacity, up to a cap."""

    max_efficiency: float

    def efficiency(self, sinr: Reals, band_share: Reals, weights: Reals | None = None) -> Reals:
        """Return the mean of the PRBs' capped capacities, in bit/s/Hz: [sample]."""
        if weights is None:
            return spectral_efficiency(sinr, self.max_efficiency)
        by_prb = spectral_efficiency(sinr[..., None], self.max_efficiency)
        return _band_mean(by_prb, weights)

    def flat_sinr(self, sinr: Reals, weights: Reals | None = None) -> Reals:
        """Return the SINR of equal capped capacity, or beyond the cap that of equal capacity."""
        top = 2**self.max_efficiency - 1
        capped = _of_equal_capacity(np.minimum(sinr, top), weights)
        return np.where(capped < 0.999 * top, capped, _of_equal_capacity(sinr, weights))

    def occupied(self, power: Reals) -> Bools:
        """Return all PRBs, since a weak one costs the others nothing."""
        return np.ones(power.shape, dtype=bool)


def effective_sinr(sinr: Reals, beta: Reals | float, weights: Reals | None = None) -> Reals:
    """Return -beta ln(mean of exp(-SINR / beta)) over the last axis, the PRBs.

    This is the exponential effective SINR mapping (EESM).
    """
    if weights is not None:
        sinr = np.where(weights > 0, sinr, np.inf)
    least = sinr.min(axis=-1, keepdims=True)  # taken out, or a high SINR would underflow
    mean = _band_mean(np.exp((least - sinr) / np.expand_dims(beta, -1)), weights)
    return np.asarray(least[..., 0] - beta * np.log(mean))


def _code_blocks(mcs: Ints, elements: Reals) -> Reals:
    """Return how many code blocks fill some resource elements (TS 38.214, 5.1.3.2)."""
    payload = np.maximum(elements * _BITS[mcs] - _CRC_BITS, 1)
    step = 2 ** (np.floor(np.log2(payload)) - 5)  # the payload keeps six significant bits
    rounded_bits = step * np.round(payload / step) + _CRC_BITS
    return np.asarray(np.ceil(rounded_bits / (_BLOCK_BITS[mcs] - _CRC_BITS)))


@dataclass(frozen=True)
class NrLink:
    """NR's link model, with one transport block a slot and one MCS on all PRBs.

    A transport block that fails is lost whole.
    """

    prbs: int  # of the carrier
    overhead: float  # the share of the resource elements that carry no data
    bler_target: float
    max_efficiency: float  # in bits per resource element

    def __post_init__(self) -> None:
        if not self._allowed_mcss:
            raise InputError(
                f"With link.model nr, the lowest MCS carries {_BITS[0]:.4f} bit a symbol: raise "
                f"radio.max_spectral_efficiency_bps_per_hz from {self.max_efficiency:g} to that."
            )

    @property
    def _allowed_mcss(self) -> range:
        # The factor 1.001 allows for a rounded cap: 7.4 admits MCS 27, which carries 7.406 bits.
        return range(np.searchsorted(_BITS, 1.001 * self.max_efficiency, side="right"))

    def block_error_rate(
        self, mcs: Ints, sinr: Reals, band_share: Reals, weights: Reals | None = None
    ) -> Reals:
        """Return the chance [sample] that a transport block with `mcs` [sample] fails.

        It fails if any of its code blocks does.
        """
        elements = band_share * self.prbs * _SUBCARRIERS * SLOT_SYMBOLS * (1 - self.overhead)
        blocks = _code_blocks(mcs, elements)
        effective = effective_sinr(sinr, _BETAS[mcs], weights)
        effective_db = 10 * np.log10(np.maximum(effective, 1e-30))
        return np.asarray(1 - (1 - code_block_error_rates(mcs, effective_db)) ** blocks)

    def choose_mcs(self, sinr: Reals, band_share: Reals, weights: Reals | None = None) -> Ints:
        """Return the highest MCS [sample] that meets the BLER target, or else MCS 0."""
        chosen = np.zeros(len(sinr), dtype=int)
        mean = _band_mean(sinr, weights)
        for index in reversed(self._allowed_mcss[1:]):
            scheme = MCS_TABLE[index]
            # An effective SINR is at most the mean SINR. So a sample whose mean is no more than
            # `fails_db` cannot use this MCS, and is skipped.
            samples = np.flatnonzero((chosen == 0) & (mean > 10 ** (scheme.fails_db / 10)))
            mcs = np.full(len(samples), index)
            sample_weights = None if weights is None else weights[samples]
            bler = self.block_error_rate(mcs, sinr[samples], band_share[samples], sample_weights)
            chosen[samples[bler <= self.bler_target]] = index
        return chosen

    def sent_efficiency(self, mcs: Ints) -> Reals:
        """Return the spectral efficiency in bit/s/Hz [sample] if no block fails."""
        return np.asarray(_BITS[mcs] * _USEFUL_TIME * (1 - self.overhead))

    def efficiency(self, sinr: Reals, band_share: Reals, weights: Reals | None = None) -> Reals:
        """Return the delivered bit/s/Hz [sample] of a BS that knows the SINRs beforehand."""
        mcs = self.choose_mcs(sinr, band_share, weights)
        failures = self.block_error_rate(mcs, sinr, band_share, weights)
        return self.sent_efficiency(mcs) * (1 - failures)

    def flat_sinr(self, sinr: Reals, weights: Reals | None = None) -> Reals:
        """Return the effective SINR, with the beta of about the MCS that it allows."""
        flat = _of_equal_capacity(sinr, weights)
        for _ in range(2):
            beta = np.interp(_OF_CAPACITY * np.log2(1 + flat), _BITS, _BETAS)
            flat = effective_sinr(sinr, beta, weights)
        return flat

    def occupied(self, power: Reals) -> Bools:
        """Return the PRBs of a stream's transport block: those within 20 dB of its strongest."""
        return np.asarray(power >= _TOO_WEAK * power.max(axis=-1, keepdims=True))
