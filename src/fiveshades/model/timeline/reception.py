"""The SINRs of one step's streams, as one after another runs out of data."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.radio import NrLink
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline.ports import ChannelModel, Streams


def fields_of(
    air: ChannelModel, terms: Terms, step: int, ues: Ints, streams: Sequence[Streams]
) -> Complexes:
    """As `ChannelModel.fields`, for the BSs on one band. Each PRB has the beams of its part."""
    fields = air.fields(
        step, ues, {own.bs: own.beams.reshape(-1, own.beams.shape[-1]) for own in streams}
    )
    if not terms.options.protect:
        return fields
    of_prb, by_part = (
        terms.parts(streams[0].bs).of_prb,
        fields.reshape(-1, streams[0].by_part.shape[1], *fields.shape[1:]),
    )
    return np.take_along_axis(by_part, of_prb[None, None, None, None], axis=1)[:, 0]


def used_prbs(terms: Terms, streams: Sequence[Streams]) -> Bools | None:
    """Those that each stream's transport blocks lie on [stream, prb], unless they take all."""
    if not (terms.options.protect and isinstance(terms.network.link, NrLink)):
        return None
    powers = np.vstack([np.vecdot(own.beams, own.beams).real for own in streams])
    used = terms.network.link.occupied(powers)
    return np.asarray(used[:, terms.parts(streams[0].bs).of_prb])


class Reception:
    """`fields` [stream, ue, UE antenna, prb] are over the noise's amplitude. UE k has stream k.

    They are lost. `used` is as `used_prbs` gives it.
    """

    def __init__(self, fields: Complexes, used: Bools | None = None) -> None:
        self.used_share = np.ones(len(fields)) if used is None else used.mean(axis=1)
        # The PRBs in use, repeated so that they stand for the others too.
        self._prbs = (
            None if used is None else np.array([np.resize(np.flatnonzero(u), len(u)) for u in used])
        )
        own = np.arange(len(fields))
        self._wanted = fields[own, own].astype(complex)
        fields[own, own] = 0
        self._on = np.ones(len(fields), dtype=bool)
        if fields.shape[2] == 1:
            self._power = fields.real[:, :, 0] ** 2 + fields.imag[:, :, 0] ** 2
        else:
            self._others = fields.transpose(1, 3, 2, 0)
            self._covariance = _outer(self._others) + np.eye(fields.shape[2])

    def sinr(self, on: Bools) -> Reals:
        """Of the streams that are still on: [stream, prb]. Several antennas have `irc_sinr`."""
        sinr = self._on_all_prbs(on)
        return sinr if self._prbs is None else np.take_along_axis(sinr, self._prbs[on], axis=1)

    def _on_all_prbs(self, on: Bools) -> Reals:
        if self._wanted.shape[1] == 1:
            total = np.tensordot(on.astype(np.float32), self._power, 1)
            return np.asarray(np.abs(self._wanted[on, 0]) ** 2 / (1 + total[on]))
        self._covariance[on] -= _outer(self._others[..., self._on & ~on][on])
        self._on, wanted = on, self._wanted[on].mT
        combiner = np.linalg.solve(self._covariance[on], wanted[..., None])[..., 0]
        return np.asarray(np.maximum(np.vecdot(wanted, combiner).real, 0))


def _outer(fields: Complexes) -> Complexes:
    """The sum of y y^H over the last axis."""
    fields = fields.astype(complex, order="C")
    return np.asarray(fields @ fields.conj().mT)
