"""What a UE makes of the streams that reach it: with one antenna, or with several (MMSE-IRC).

Powers are over the noise. A sample is one scheduled UE in one joint state.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.evaluation.equations import sinr
from fiveshades.model.kernels import fields


@dataclass(frozen=True)
class Block:
    """Some UEs, and those of one BS's beams that are on while any of them is scheduled."""

    channel: Complexes  # [ue, UE antenna x prb, antenna]
    conjugate_beams: Complexes  # [beam, subband, antenna], case after case
    starts: Ints  # [case with beams + 1]: its first beam
    samples: slice
    ue: Ints  # [sample]
    case: Ints  # [sample]: the last one if the BS is silent
    served: slice  # the samples of the BS's own UEs, among all of those
    served_ue: Ints
    served_beam: Ints


@dataclass(frozen=True)
class Audience:
    """The samples of the UEs that one BS knows."""

    where: Ints | None  # among all samples, unless they are all
    ue: Ints  # [sample], among the UEs that it knows
    case: Ints  # [sample]
    served: slice  # those of its own UEs

    def among_all(self, some: slice) -> slice | Ints:
        """Where some of its samples lie."""
        return some if self.where is None else self.where[some]


@dataclass(frozen=True)
class Arrival:
    """From one BS, at the samples of its audience. Powers are means over a UE's antennas."""

    total: Reals  # [sample, prb]
    wanted: Reals  # [sample of a UE that the BS serves, prb]
    # With several antennas: the packed covariance of the total, and the wanted stream's field.
    spatial: tuple[Reals, Complexes] | None = None


class Receivers:
    """Of all samples, with one antenna each. `add` what `arrives` from each BS."""

    def __init__(self, samples: int, prbs: int) -> None:
        self.signal, self.intra, self.inter = np.zeros((3, samples, prbs))

    def arrives(self, blocks: Iterable[Block], audience: Audience, power: float) -> Arrival:
        """`power` |h^H w|^2. Safe to call from threads."""
        total = np.zeros((len(audience.ue), self.signal.shape[1]))
        wanted = np.zeros_like(total[audience.served])
        for block in blocks:
            field = fields(block.channel, block.conjugate_beams)
            gain = field.real**2 + field.imag**2
            by_case = np.zeros((len(block.starts), *gain.shape[1:]))
            by_case[:-1] = np.add.reduceat(gain, block.starts[:-1], dtype=float)
            total[block.samples] = by_case[block.case, block.ue]
            wanted[block.served] = gain[block.served_beam, block.served_ue]
        return Arrival(total * power, wanted * power)

    def arrival(self, covariance: Reals, wanted: Complexes) -> Arrival:
        """From the packed covariance of all streams, and the wanted ones' fields."""
        return Arrival(covariance[:, 0, 0], np.abs(wanted[:, 0]) ** 2)

    def add_floor(self, inr: Reals) -> None:
        """Count in interference [sample] that is the same on all PRBs and from all directions."""
        self.inter += inr[:, None]

    def add(self, arrival: Arrival, audience: Audience) -> None:
        """Count in a BS."""
        served, own = audience.served, audience.among_all(audience.served)
        self.signal[own] = arrival.wanted
        self.intra[own] = np.maximum(arrival.total[served] - arrival.wanted, 0)
        for others in (slice(0, served.start), slice(served.stop, None)):
            self.inter[audience.among_all(others)] += arrival.total[others]

    def sinr(self) -> Reals:
        """[sample, prb]."""
        return sinr(self.signal, self.intra, self.inter)


class IrcReceivers(Receivers):
    """UEs that combine their antennas on each PRB, and know its interference exactly."""

    def __init__(self, samples: int, prbs: int, antennas: int) -> None:
        super().__init__(samples, prbs)
        self._covariance = np.zeros((samples, antennas, antennas, prbs))
        self._field = np.zeros((samples, antennas, prbs), dtype=complex)

    def arrives(self, blocks: Iterable[Block], audience: Audience, power: float) -> Arrival:
        from fiveshades.model.kernels.combining import sum_outer_products

        shape = self._field.shape[1:]
        covariance = np.zeros((len(audience.ue), *self._covariance.shape[1:]))
        wanted = np.zeros((len(audience.ue[audience.served]), *shape), complex)
        for block in blocks:
            field = fields(block.channel, block.conjugate_beams * np.float32(np.sqrt(power)))
            field = np.ascontiguousarray(field).reshape(*field.shape[:2], *shape)
            ends = np.append(block.starts[1:], block.starts[-1])
            beams = block.starts[block.case], ends[block.case]
            sum_outer_products(field, block.ue, *beams, covariance[block.samples])
            wanted[block.served] = field[block.served_beam, block.served_ue]
        return self.arrival(covariance, wanted)

    def arrival(self, covariance: Reals, wanted: Complexes) -> Arrival:
        total = np.einsum("siif->sf", covariance) / wanted.shape[1]
        return Arrival(total, (np.abs(wanted) ** 2).mean(axis=1), (covariance, wanted))

    def add_floor(self, inr: Reals) -> None:
        super().add_floor(inr)
        np.einsum("siif->sif", self._covariance)[:] += inr[:, None, None]

    def add(self, arrival: Arrival, audience: Audience) -> None:
        super().add(arrival, audience)
        assert arrival.spatial
        self._covariance[audience.among_all(slice(None))] += arrival.spatial[0]
        self._field[audience.among_all(audience.served)] = arrival.spatial[1]

    def sinr(self) -> Reals:
        from fiveshades.model.kernels.combining import combined_sinr

        combined = np.empty_like(self.signal)
        combined_sinr(self._field, self._covariance, combined)
        return combined


def make_receivers(samples: int, prbs: int, antennas: int) -> Receivers:
    """For UEs with so many antennas."""
    return Receivers(samples, prbs) if antennas == 1 else IrcReceivers(samples, prbs, antennas)
