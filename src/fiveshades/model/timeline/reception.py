"""The SINRs of one step's streams, as one after another runs out of data."""

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals


class Reception:
    """`fields` [stream, ue, UE antenna, prb] are over the noise's amplitude. UE k has stream k.

    They are lost.
    """

    def __init__(self, fields: Complexes) -> None:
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
