"""How an INR cap is kept in simulated time, on the true channels."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Complexes, decibels
from fiveshades.model.evaluation import CapReport, unmet_cap_warnings
from fiveshades.model.radio import Network
from fiveshades.model.timeline.ports import Arrays, Streams


class CapCounters:
    """Counts of the served UEs in each step, and of those whose INR broke that step's cap."""

    def __init__(self, network: Network, checkpoint: Arrays) -> None:
        self._network = network
        self._samples = int(checkpoint.get("samples", 0))
        self._above_cap = int(checkpoint.get("above_cap", 0))
        self._worst_inr = float(checkpoint.get("worst_inr", 0))
        self._cap_db = float(checkpoint.get("cap_db", 0))  # the latest
        self._unmet = checkpoint.get("unmet", np.zeros(len(network.bs_names), dtype=bool)).copy()

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        return {
            "samples": np.array(self._samples),
            "above_cap": np.array(self._above_cap),
            "worst_inr": np.array(self._worst_inr),
            "cap_db": np.array(self._cap_db),
            "unmet": self._unmet.copy(),
        }

    def add(self, cap_db: float, streams: Sequence[Streams], fields: Complexes) -> None:
        """Count one step, from its `fields` [stream, ue, UE antenna, prb]."""
        bs = np.concatenate([sent.transmissions.bs for sent in streams])
        serving_bs = bs[np.concatenate([sent.transmissions.layer for sent in streams]) == 0]
        stations, first_stream = np.unique(bs, return_index=True)
        inr = np.add.reduceat((np.abs(fields) ** 2).mean(axis=(2, 3)), first_stream)  # [BS, ue]
        operator = self._network.operator
        worst_inr = np.where(operator[stations, None] != operator[serving_bs], inr, 0).max(axis=0)
        self._samples += len(worst_inr)
        self._above_cap += int((worst_inr > 10 ** (cap_db / 10)).sum())
        self._worst_inr = max(self._worst_inr, float(worst_inr.max()))
        self._cap_db = cap_db
        self._unmet[[sent.bs for sent in streams if sent.cap_unmet]] = True

    def report(self) -> CapReport | None:
        """Return the figures so far, if any UE was served under a cap."""
        if not self._samples:
            return None
        return CapReport(
            compliance=1 - self._above_cap / self._samples,
            worst_inr_db=float(decibels(np.array(self._worst_inr))),
            unmeetable_at=[self._network.bs_names[bs] for bs in np.flatnonzero(self._unmet)],
        )

    def warnings(self) -> list[str]:
        """Return a warning if some BS found no xi that keeps the cap."""
        return unmet_cap_warnings(self.report(), self._cap_db)
