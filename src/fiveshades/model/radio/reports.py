"""What UEs measure on the downlink and report to their BS: a rank, an SINR and a codeword."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.radio.codebook import codeword_gains, codewords, orthogonal_set
from fiveshades.model.radio.network import Network

# The steps and the range of L1-SINR, and the step of L1-RSRP: TS 38.214, 5.2.1.4.3 and 5.2.1.4.4.
SINR_RANGE_DB = (-23.0, 40.0)
SINR_STEP_DB = 0.5
POWER_STEP_DB = 1.0
_LEAST_GAIN = 1e-30  # stands for a link with no path


@dataclass(frozen=True)
class Reports:
    """A table with each UE's report on its serving BS. Every column is [ue].

    In `type_one_reports`, the precoder and the SINR are those of the reported rank.
    """

    rank: Ints  # the number of streams that would give it most, if it had the BS to itself
    precoder: Ints  # the index of its best codeword
    sinr_db: Reals  # of that codeword with all of the BS's power, after the UE combines antennas
    gain_db: Reals  # of that codeword, at one of the UE's antennas

    def __len__(self) -> int:
        return len(self.rank)

    def take(self, ues: slice | Ints | Bools) -> "Reports":
        """Return the reports of some UEs."""
        return Reports(**{name: column[ues] for name, column in vars(self).items()})

    @classmethod
    def quantized(cls, rank: Ints, precoder: Ints, sinr: Reals, gain: Reals) -> "Reports":
        """Return the reports of some measured SINRs and gains, which are ratios."""
        sinr_db = quantized_db(sinr, SINR_STEP_DB).clip(*SINR_RANGE_DB)
        return cls(rank, precoder, sinr_db, quantized_db(gain, POWER_STEP_DB))

    @classmethod
    def joined(cls, parts: Sequence["Reports"]) -> "Reports":
        """Return the reports of several tables in turn."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


def lmmse_sinr(gram: Complexes) -> Reals:
    """Return SINR_l = 1 / [(I + G)^-1]_ll - 1 of each of a UE's streams l: [..., stream].

    G = S^H C^-1 S is [..., stream, stream]. S has the streams' fields at the UE's antennas, and C
    is the covariance of the noise and of all other streams.
    """
    errors = np.linalg.inv(np.eye(gram.shape[-1]) + gram).diagonal(axis1=-2, axis2=-1).real
    return np.asarray(np.maximum(1 / errors - 1, 0))


def _distinct_streams(fields: Complexes, streams: int) -> Complexes:
    """Return the fields of so many streams, from those of orthogonal codewords.

    `fields` is [prb, UE antenna, codeword], with the best codeword first. Each further stream takes
    the codeword with the most power that the UE can tell apart from the earlier streams.
    """
    chosen = [0]
    distinct = fields
    for _ in range(1, streams):
        last = distinct[:, :, chosen[-1], None]
        direction = last / (np.linalg.norm(last, axis=1, keepdims=True) + _LEAST_GAIN)
        distinct = distinct - direction * (direction.conj().mT @ distinct)
        chosen.append(int((np.abs(distinct) ** 2).sum(axis=(0, 1)).argmax()))
    return fields[:, :, chosen]


def quantized_db(ratio: Reals, step_db: float) -> Reals:
    """Return ratios in dB, rounded to a step."""
    return np.asarray(np.round(10 * np.log10(np.maximum(ratio, _LEAST_GAIN)) / step_db) * step_db)


class CodewordSearch:
    """The best codewords of a BS's UEs, from their downlink [ue, UE antenna x prb, antenna].

    They do not depend on the interference, so one search serves a split band and a shared one.
    """

    def __init__(self, network: Network, bs: int, channel: Complexes) -> None:
        shape = network.array_shapes[bs]
        streams = network.ue_streams
        self._network = network
        self._precoder = np.zeros(len(channel), dtype=int)
        self._gain = np.zeros(len(channel))
        self._fields = np.zeros((len(channel), network.prbs, network.ue_antennas, streams), complex)
        for ue, link in enumerate(channel):
            gains = codeword_gains(link, shape)
            self._precoder[ue] = gains.argmax()
            self._gain[ue] = gains.max()
            if streams > 1:
                basis = codewords(shape, orthogonal_set(shape, self._precoder[ue]))
                fields = (link @ basis.conj().T.astype(link.dtype)).astype(complex)
                by_prb = fields.reshape(network.ue_antennas, network.prbs, -1).swapaxes(0, 1)
                self._fields[ue] = _distinct_streams(by_prb, streams)

    def reports(self, power_over_floor: Reals) -> Reports:
        """Return the UEs' reports, each with the rank that has the most capacity."""
        network = self._network
        gram = self._fields.conj().mT @ self._fields * power_over_floor[:, None, None, None]
        capacities = []
        for rank in range(1, network.ue_streams + 1):
            efficiency = np.log2(1 + lmmse_sinr(gram[..., :rank, :rank] / rank))
            capacities.append(np.minimum(efficiency, network.max_spectral_efficiency).sum((1, 2)))
        sinr = network.ue_antennas * self._gain * power_over_floor
        return Reports.quantized(
            1 + np.argmax(capacities, axis=0), self._precoder, sinr, self._gain
        )


def cell_reports(network: Network, bs: int, channel: Complexes, power_over_floor: Reals) -> Reports:
    """Return the reports of a BS's UEs, from their downlink [ue, UE antenna x prb, antenna].

    `power_over_floor` [ue] is the BS's power over the UE's interference and noise at one antenna.
    """
    return CodewordSearch(network, bs, channel).reports(power_over_floor)
