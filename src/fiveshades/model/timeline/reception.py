"""The SINRs of one step's streams, as one after another runs out of data."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.radio import NrLink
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


class StepReception:
    """What the served UEs receive in one step. UE k has stream k.

    Args:
        fields: [stream, ue, UE antenna, prb], over the noise's amplitude. They are overwritten.
        used: As `used_prbs` gives them.
    """

    def __init__(self, fields: Complexes, used: Bools | None = None) -> None:
        streams, _, ue_antennas, prbs = fields.shape
        self.used_share = np.ones(streams)
        # [stream, prb]: the PRBs that a stream uses, repeated to fill the axis, if it may skip any.
        self._prbs = None
        if used is not None:
            self.used_share = used.mean(axis=1)
            self._prbs = np.array([np.resize(np.flatnonzero(row), prbs) for row in used])
        diagonal = np.arange(streams)
        self._signal = fields[diagonal, diagonal].astype(complex)
        fields[diagonal, diagonal] = 0
        self._on = np.ones(streams, dtype=bool)
        if ue_antennas == 1:
            self._interference = fields.real[:, :, 0] ** 2 + fields.imag[:, :, 0] ** 2
        else:
            self._interferers = fields.transpose(1, 3, 2, 0)  # [ue, prb, UE antenna, stream]
            self._covariance = _outer_sum(self._interferers) + np.eye(ue_antennas)

    def sinr(self, on: Bools) -> Reals:
        """Return the SINR [stream, prb] of the streams that are still on."""
        has_one_antenna = self._signal.shape[1] == 1
        sinr = self._plain_sinr(on) if has_one_antenna else self._irc_sinr(on)
        return sinr if self._prbs is None else np.take_along_axis(sinr, self._prbs[on], axis=1)

    def _plain_sinr(self, on: Bools) -> Reals:
        inr = np.tensordot(on.astype(np.float32), self._interference, 1)
        return np.asarray(np.abs(self._signal[on, 0]) ** 2 / (1 + inr[on]))

    def _irc_sinr(self, on: Bools) -> Reals:
        """Return `irc_sinr`, after taking the streams that fell silent out of the covariances."""
        fell_silent = self._on & ~on
        self._covariance[on] -= _outer_sum(self._interferers[..., fell_silent][on])
        self._on = on
        signal = self._signal[on].mT
        combiner = np.linalg.solve(self._covariance[on], signal[..., None])[..., 0]
        return np.asarray(np.maximum(np.vecdot(signal, combiner).real, 0))


def _outer_sum(fields: Complexes) -> Complexes:
    """Return the sum of y y^H over the last axis."""
    fields = fields.astype(complex, order="C")
    return np.asarray(fields @ fields.conj().mT)
