"""The SINRs of one step's streams, as one after another runs out of data."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.radio import NrLink, codeword_weights, lmmse_sinr
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.ports import ChannelModel, Streams


def fields_of(
    channel: ChannelModel, terms: Terms, step: int, ues: Ints, streams: Sequence[Streams]
) -> Complexes:
    """Return `ChannelModel.fields` of the BSs on one band. Each PRB has the beams of its part."""
    beams = {sent.bs: sent.beams.reshape(-1, sent.beams.shape[-1]) for sent in streams}
    fields = channel.fields(step, ues, beams)
    if not terms.options.protect:
        return fields
    part_of_prb = terms.protected_ranges(streams[0].bs).of_prb
    by_part = fields.reshape(-1, streams[0].by_part.shape[1], *fields.shape[1:])
    return np.take_along_axis(by_part, part_of_prb[None, None, None, None], axis=1)[:, 0]


def used_prbs(terms: Terms, streams: Sequence[Streams]) -> Bools | None:
    """Return the PRBs of each stream's transport blocks [stream, prb], unless they take all."""
    if not (terms.options.protect and isinstance(terms.network.link, NrLink)):
        return None
    power_by_part = np.vstack([np.vecdot(sent.beams, sent.beams).real for sent in streams])
    used_parts = terms.network.link.occupied(power_by_part)
    return np.asarray(used_parts[:, terms.protected_ranges(streams[0].bs).of_prb])


def adjacent_leakage(
    channel: ChannelModel,
    terms: Terms,
    step: int,
    ues: Ints,
    operator: int,
    sent: Sequence[Sequence[Streams]],
) -> Complexes | None:
    """Return what leaks in from adjacent bands at some of an operator's UEs, if anything does.

    It is a covariance [ue, UE antenna, UE antenna] over the noise, and the same on all PRBs. It
    lasts the whole step. `sent` has each operator's streams.
    """
    by_sender = []
    for sender, coupling in enumerate(terms.band_plan.coupling[:, operator]):
        if coupling and sent[sender] and sender not in terms.band(operator).operators:
            fields = fields_of(channel, terms, step, ues, sent[sender])
            by_sender.append(coupling * _outer_sum(fields.transpose(1, 3, 2, 0)).mean(axis=1))
    return np.sum(by_sender, axis=0) if by_sender else None


class StepReception:
    """What the served UEs receive in one step. The streams lie UE after UE.

    A UE's SINRs have a column for each PRB of each layer. If UEs differ in their ranks, `weights`
    [ue, column] leave out the layers that a UE lacks.

    Args:
        fields: [stream, ue, UE antenna, prb], over the noise's amplitude. They are overwritten.
        used: As `used_prbs` gives them.
        rank: [ue], each UE's number of streams. By default each has one.
        leakage: As `adjacent_leakage` gives it.
    """

    def __init__(
        self,
        fields: Complexes,
        used: Bools | None = None,
        rank: Ints | None = None,
        leakage: Complexes | None = None,
    ) -> None:
        streams, ues, ue_antennas, prbs = fields.shape
        self.rank = np.ones(ues, dtype=int) if rank is None else rank
        self._ue_of_stream = np.repeat(np.arange(ues), self.rank)
        first_stream = self.rank.cumsum() - self.rank
        layers = int(self.rank.max())
        self.weights = None
        if layers > 1:
            self.weights = codeword_weights(self.rank, layers, np.full(prbs, 1 / prbs))

        self.used_share = np.ones(ues)
        # [ue, 1, prb]: the PRBs that a UE uses, repeated to fill the axis, if it may skip any.
        self._prbs = None
        if used is not None:
            used = used[first_stream]
            self.used_share = used.mean(axis=1)
            self._prbs = np.array([[np.resize(np.flatnonzero(row), prbs)] for row in used])

        own = np.arange(streams), self._ue_of_stream
        layer = np.arange(streams) - first_stream[self._ue_of_stream]
        self._signal = np.zeros((ues, layers, ue_antennas, prbs), dtype=complex)
        self._signal[self._ue_of_stream, layer] = fields[own]
        fields[own] = 0

        self._on = np.ones(ues, dtype=bool)
        floor = np.eye(ue_antennas) if leakage is None else np.eye(ue_antennas) + leakage[:, None]
        if ue_antennas == 1:
            self._floor = np.float32(1) if leakage is None else floor[..., 0, 0].real
            self._interference = fields.real[:, :, 0] ** 2 + fields.imag[:, :, 0] ** 2
        else:
            self._interferers = fields.transpose(1, 3, 2, 0)  # [ue, prb, UE antenna, stream]
            self._covariance = _outer_sum(self._interferers) + floor

    def sinr(self, on: Bools) -> Reals:
        """Return the SINR [ue, layer x prb] of the UEs whose streams are still on."""
        has_one_antenna = self._signal.shape[2] == 1
        sinr = self._plain_sinr(on) if has_one_antenna else self._irc_sinr(on)
        if self._prbs is not None:
            sinr = np.take_along_axis(sinr, self._prbs[on], axis=2)
        return sinr.reshape(len(sinr), -1)

    def interference(self) -> Reals:
        """Return the noise and all but its own streams at each UE, before any falls silent."""
        if self._signal.shape[2] == 1:
            return np.asarray((self._floor + self._interference.sum(axis=0)).mean(axis=1))
        _, prbs, antennas, _ = self._covariance.shape
        return np.asarray(np.einsum("upii->u", self._covariance).real / (prbs * antennas))

    def _plain_sinr(self, on: Bools) -> Reals:
        inr = np.tensordot(on.astype(np.float32), self._interference, 1)
        return np.asarray(np.abs(self._signal[on, :, 0]) ** 2 / (self._floor + inr)[on, None])

    def _irc_sinr(self, on: Bools) -> Reals:
        """Return `irc_sinr`, after taking the streams that fell silent out of the covariances."""
        fell_silent = (self._on & ~on)[self._ue_of_stream]
        self._covariance[on] -= _outer_sum(self._interferers[..., fell_silent][on])
        self._on = on
        signal = self._signal[on].transpose(0, 3, 2, 1)  # [ue, prb, UE antenna, layer]
        combiner = np.linalg.solve(self._covariance[on], signal)
        if self.weights is None:
            sinr = np.vecdot(signal[..., 0], combiner[..., 0]).real
            return np.asarray(np.maximum(sinr, 0)[:, None])
        return lmmse_sinr(signal.conj().mT @ combiner).mT


def _outer_sum(fields: Complexes) -> Complexes:
    """Return the sum of y y^H over the last axis."""
    fields = fields.astype(complex, order="C")
    return np.asarray(fields @ fields.conj().mT)
