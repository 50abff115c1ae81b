"""The UEs' receivers: with one antenna, or with several that MMSE-IRC combines.

Powers are over the noise. A sample is one scheduled UE in one joint state. A packed covariance is
[UE antenna, UE antenna, prb] of reals, as `kernels.combining` lays it out.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.evaluation.equations import sinr
from fiveshades.model.kernels import fields


@dataclass(frozen=True)
class SamplesInReach:
    """The samples of the UEs that one BS knows, in ascending order of UE."""

    index: Ints | None  # [sample]: its place among the drop's samples. None if all are in reach.
    ue: Ints  # [sample]: among the UEs that the BS knows
    allocation: Ints  # [sample]: the BS's allocation in the sample's state
    served: slice  # the samples of the UEs that the BS serves

    def of_ues(self, ues: slice) -> slice:
        """Return the samples of a range of UEs."""
        return slice(*np.searchsorted(self.ue, [ues.start, ues.stop]))

    def among_all(self, samples: slice = slice(None)) -> slice | Ints:
        """Return the places of a range of these samples among the drop's samples."""
        return samples if self.index is None else self.index[samples]


@dataclass(frozen=True)
class UeBeamBlock:
    """A range of UEs, and those beams of one BS that are on while any of these UEs is scheduled.

    UEs, beams and allocations are numbered from 0 within the block.
    """

    channel: Complexes  # [ue, UE antenna x prb, antenna]
    conjugate_beams: Complexes  # [beam, subband, antenna], allocation after allocation
    first_beam: Ints  # [allocation + 1]. The last entry stands for a silent BS.
    samples: slice  # of these UEs, among the `SamplesInReach`
    ue: Ints  # [sample]
    allocation: Ints  # [sample]
    served: slice  # of these UEs, among the samples that the BS serves
    served_ue: Ints  # [served sample]
    serving_beam: Ints  # [served sample]


class ReceivedFields(NamedTuple):
    """What one BS's streams put on the antennas of the UEs in its reach."""

    covariance: Reals  # [sample, UE antenna, UE antenna, prb]: packed, over all its streams
    wanted: Complexes  # [served sample, UE antenna, prb]: the field of the UE's own stream


@dataclass(frozen=True)
class ReceivedPower:
    """The power that the samples in one BS's reach get from it, as a mean over a UE's antennas."""

    total: Reals  # [sample, prb]: of all its streams
    wanted: Reals  # [served sample, prb]: of the UE's own stream
    fields: ReceivedFields | None = None  # if UEs have several antennas


class UeReceivers:
    """The single-antenna receivers of all samples, which sum what the BSs send.

    The `power_from_` methods change nothing, so threads may call them. `add` counts a result in.
    """

    def __init__(self, samples: int, prbs: int) -> None:
        self.signal, self.intra_cell, self.inter_cell = np.zeros((3, samples, prbs))

    def power_from_blocks(
        self, blocks: Iterable[UeBeamBlock], samples: SamplesInReach, power_over_noise: float
    ) -> ReceivedPower:
        """Return P |h^H w|^2 / sigma^2 of one BS, for beams w that may differ from PRB to PRB."""
        total = np.zeros((len(samples.ue), self.signal.shape[1]))
        wanted = np.zeros_like(total[samples.served])
        for block in blocks:
            field = fields(block.channel, block.conjugate_beams)
            gain = field.real**2 + field.imag**2
            by_allocation = np.zeros((len(block.first_beam), *gain.shape[1:]))
            by_allocation[:-1] = np.add.reduceat(gain, block.first_beam[:-1], dtype=float)
            total[block.samples] = by_allocation[block.allocation, block.ue]
            wanted[block.served] = gain[block.serving_beam, block.served_ue]
        return ReceivedPower(total * power_over_noise, wanted * power_over_noise)

    def power_from_fields(self, received: ReceivedFields) -> ReceivedPower:
        """Return the power of one BS's fields."""
        return ReceivedPower(received.covariance[:, 0, 0], np.abs(received.wanted[:, 0]) ** 2)

    def add_floor(self, inr: Reals) -> None:
        """Add interference [sample] that is the same on all PRBs and from all directions."""
        self.inter_cell += inr[:, None]

    def add(self, power: ReceivedPower, samples: SamplesInReach) -> None:
        """Add one BS. What is not a UE's own stream is intra-cell or inter-cell interference."""
        served = samples.served
        served_among_all = samples.among_all(served)
        self.signal[served_among_all] = power.wanted
        self.intra_cell[served_among_all] = np.maximum(power.total[served] - power.wanted, 0)
        for others in (slice(0, served.start), slice(served.stop, None)):
            self.inter_cell[samples.among_all(others)] += power.total[others]

    def sinr(self) -> Reals:
        """Return the SINR from the BSs that were added: [sample, prb]."""
        return sinr(self.signal, self.intra_cell, self.inter_cell)


class IrcReceivers(UeReceivers):
    """Receivers that combine their antennas on each PRB, and know its interference exactly."""

    def __init__(self, samples: int, prbs: int, antennas: int) -> None:
        super().__init__(samples, prbs)
        self._covariance = np.zeros((samples, antennas, antennas, prbs))
        self._wanted = np.zeros((samples, antennas, prbs), dtype=complex)

    def power_from_blocks(
        self, blocks: Iterable[UeBeamBlock], samples: SamplesInReach, power_over_noise: float
    ) -> ReceivedPower:
        """Return the power of one BS, with the fields that the combiner needs."""
        from fiveshades.model.kernels.combining import sum_outer_products

        field_shape = self._wanted.shape[1:]
        amplitude = np.float32(np.sqrt(power_over_noise))
        covariance = np.zeros((len(samples.ue), *self._covariance.shape[1:]))
        wanted = np.zeros((len(samples.ue[samples.served]), *field_shape), complex)
        for block in blocks:
            field = fields(block.channel, block.conjugate_beams * amplitude)
            field = np.ascontiguousarray(field).reshape(*field.shape[:2], *field_shape)
            end_beam = np.append(block.first_beam[1:], block.first_beam[-1])
            sum_outer_products(
                field,
                block.ue,
                block.first_beam[block.allocation],
                end_beam[block.allocation],
                covariance[block.samples],
            )
            wanted[block.served] = field[block.serving_beam, block.served_ue]
        return self.power_from_fields(ReceivedFields(covariance, wanted))

    def power_from_fields(self, received: ReceivedFields) -> ReceivedPower:
        """Return the mean power over a UE's antennas, with the fields themselves."""
        antennas = received.wanted.shape[1]
        total = np.einsum("siif->sf", received.covariance) / antennas
        return ReceivedPower(total, (np.abs(received.wanted) ** 2).mean(axis=1), received)

    def add_floor(self, inr: Reals) -> None:
        """Add interference [sample] that is white across PRBs and a UE's antennas."""
        super().add_floor(inr)
        np.einsum("siif->sif", self._covariance)[:] += inr[:, None, None]

    def add(self, power: ReceivedPower, samples: SamplesInReach) -> None:
        """Add one BS's powers and fields."""
        super().add(power, samples)
        assert power.fields
        self._covariance[samples.among_all()] += power.fields.covariance
        self._wanted[samples.among_all(samples.served)] = power.fields.wanted

    def sinr(self) -> Reals:
        """Return `irc_sinr` from the BSs that were added: [sample, prb]."""
        from fiveshades.model.kernels.combining import combined_sinr

        combined = np.empty_like(self.signal)
        combined_sinr(self._wanted, self._covariance, combined)
        return combined


def make_receivers(samples: int, prbs: int, antennas: int) -> UeReceivers:
    """Return the receivers of UEs that have so many antennas."""
    if antennas == 1:
        return UeReceivers(samples, prbs)
    return IrcReceivers(samples, prbs, antennas)
