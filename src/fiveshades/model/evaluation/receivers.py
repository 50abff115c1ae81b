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
    """What one BS's streams put on the antennas of the UEs in its reach.

    Samples of one UE under one allocation receive the same, and may share a row.
    """

    covariance: Reals  # [row, UE antenna, UE antenna, prb]: packed, over all its streams
    row: Ints  # [sample]
    wanted: Complexes  # [served sample, layer, UE antenna, prb]: the fields of the UE's streams


@dataclass(frozen=True)
class ReceivedPower:
    """The power that the samples in one BS's reach get from it, as a mean over a UE's antennas."""

    total: Reals  # [sample, prb]: of all its streams
    wanted: Reals  # [served sample, prb]: of the UE's own streams
    fields: ReceivedFields | None = None  # if UEs have several antennas

    def leak(self, samples: Ints, weights: Reals) -> None:
        """Turn some samples' power into leakage from an adjacent band, in place.

        That power left on other frequencies, so each of the UE's PRBs gets the same: the sum over
        the BS's PRBs with some `weights` [prb].
        """
        self.total[samples] = (self.total[samples] @ weights)[..., None]
        if self.fields:
            rows = np.unique(self.fields.row[samples])
            self.fields.covariance[rows] = (self.fields.covariance[rows] @ weights)[..., None]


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
        total = received.covariance[:, 0, 0].take(received.row, axis=0)
        return ReceivedPower(total, np.abs(received.wanted[:, 0, 0]) ** 2)

    def add_floor(self, inr: Reals) -> None:
        """Add interference [sample] that is the same on all PRBs and from all directions."""
        self.inter_cell += inr[:, None]

    def add(self, power: ReceivedPower, samples: SamplesInReach) -> None:
        """Add one BS. All but a UE's own streams is intra-cell or inter-cell interference."""
        served = samples.served
        served_among_all = samples.among_all(served)
        self.signal[served_among_all] = power.wanted
        self.intra_cell[served_among_all] = np.maximum(power.total[served] - power.wanted, 0)
        for others in (slice(0, served.start), slice(served.stop, None)):
            self.inter_cell[samples.among_all(others)] += power.total[others]

    def sinr(self) -> Reals:
        """Return the SINR from the BSs that were added: [sample, layer, prb]."""
        return sinr(self.signal, self.intra_cell, self.inter_cell)[:, None]

    def sinr_alone(self) -> Reals:
        """Return the SINR if a UE's own streams were the only ones: [sample, layer, prb]."""
        return self.signal[:, None]


class _PendingSum(NamedTuple):
    """Covariances that are yet to be added to some samples."""

    covariance: Reals  # as in `ReceivedFields`
    row: Ints  # [sample in reach]
    place: Ints  # [sample in reach]: among all samples


class IrcReceivers(UeReceivers):
    """Receivers that combine their antennas on each PRB, and know its interference exactly.

    Each of a UE's streams has its own combiner, to which its other streams are interference. A
    layer beyond a UE's rank has no field, and so an SINR of 0.
    """

    def __init__(self, samples: int, prbs: int, antennas: int, layers: int = 1) -> None:
        super().__init__(samples, prbs)
        self._added = np.zeros((samples, antennas, antennas, prbs))
        # The last BSs' covariances, summed in their own few rows for as long as they share those.
        self._pending: _PendingSum | None = None
        self._wanted = np.zeros((samples, layers, antennas, prbs), dtype=_wanted_type(layers))

    @property
    def _covariance(self) -> Reals:
        """Return the packed covariance of all that each sample gets from the added BSs."""
        self._add_pending()
        return self._added

    def _add_pending(self) -> None:
        from fiveshades.model.kernels.combining import add_rows

        if self._pending:
            add_rows(*self._pending, self._added)
        self._pending = None

    def power_from_blocks(
        self, blocks: Iterable[UeBeamBlock], samples: SamplesInReach, power_over_noise: float
    ) -> ReceivedPower:
        """Return the power of one BS, with the fields that the combiner needs."""
        from fiveshades.model.kernels.combining import sum_outer_products

        field_shape = self._wanted.shape[2:]
        amplitude = np.float32(np.sqrt(power_over_noise))
        covariance = np.zeros((len(samples.ue), *self._added.shape[1:]))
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
        return self.power_from_fields(
            ReceivedFields(covariance, np.arange(len(covariance)), wanted[:, None])
        )

    def power_from_fields(self, received: ReceivedFields) -> ReceivedPower:
        """Return the mean power over a UE's antennas, with the fields themselves."""
        antennas = received.wanted.shape[2]
        total = np.einsum("siif->sf", received.covariance)[received.row] / antennas
        wanted = (np.abs(received.wanted) ** 2).mean(axis=2).sum(axis=1)
        return ReceivedPower(total, wanted, received)

    def add_floor(self, inr: Reals) -> None:
        """Add interference [sample] that is white across PRBs and a UE's antennas."""
        super().add_floor(inr)
        np.einsum("siif->sif", self._covariance)[:] += inr[:, None, None]

    def add(self, power: ReceivedPower, samples: SamplesInReach) -> None:
        """Add one BS's powers and fields."""
        super().add(power, samples)
        assert power.fields
        covariance, row, wanted = power.fields
        self._wanted[samples.among_all(samples.served)] = wanted
        place = np.arange(len(self._added))[samples.among_all()]
        pending = self._pending
        if pending and np.array_equal(pending.row, row) and np.array_equal(pending.place, place):
            np.add(pending.covariance, covariance, out=pending.covariance)
        else:
            self._add_pending()
            self._pending = _PendingSum(covariance.copy(), row, place)

    def sinr(self) -> Reals:
        """Return `irc_sinr` from the BSs that were added: [sample, layer, prb]."""
        return self._combined(self._covariance)

    def sinr_alone(self) -> Reals:
        """Return the SINR if a UE's own streams were the only ones: [sample, layer, prb]."""
        from fiveshades.model.kernels.combining import sum_outer_products

        samples, layers, antennas, _ = self._wanted.shape
        if layers == 1:
            return np.asarray(self.signal[:, None] * antennas)
        own = np.zeros_like(self._covariance)
        by_layer = np.ascontiguousarray(self._wanted.swapaxes(0, 1))
        first = np.zeros(samples, dtype=int)
        sum_outer_products(by_layer, np.arange(samples), first, first + layers, own)
        return self._combined(own)

    def _combined(self, covariance: Reals) -> Reals:
        """Return each stream's SINR, given the packed covariance of all that a UE receives."""
        from fiveshades.model.kernels.combining import combined_sinr

        samples, layers, _, prbs = self._wanted.shape
        combined = np.empty((layers, samples, prbs))
        for layer, out in enumerate(combined):
            combined_sinr(np.ascontiguousarray(self._wanted[:, layer], complex), covariance, out)
        return combined.swapaxes(0, 1)


def _wanted_type(layers: int) -> type[np.complexfloating]:
    """Return a type that holds a UE's own fields without loss, in the least memory.

    Only the exact engine has several layers, and its fields are in single precision.
    """
    return np.complex128 if layers == 1 else np.complex64


def make_receivers(samples: int, prbs: int, antennas: int, layers: int = 1) -> UeReceivers:
    """Return the receivers of UEs that have so many antennas, and at most so many streams."""
    if antennas == 1:
        return UeReceivers(samples, prbs)
    return IrcReceivers(samples, prbs, antennas, layers)
