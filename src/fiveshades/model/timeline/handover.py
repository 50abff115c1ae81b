"""One operator's handovers, by event A3 of 3GPP TS 38.331."""

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.timeline.ports import Arrays

_NOT_STRONGER = -1


class Handovers:
    """A UE changes to a BS that has been stronger by the margin for the time to trigger."""

    def __init__(self, margin_db: float, trigger_steps: int, checkpoint: Arrays) -> None:
        self._margin = 10 ** (margin_db / 10)
        self._trigger_steps = trigger_steps
        # [ue, BS of the operator]: the step of the report since which that BS is stronger.
        self._stronger_since = checkpoint.get("stronger_since", np.array(_NOT_STRONGER))

    def arrays(self) -> Arrays:
        """Return its state for a RIC's checkpoint."""
        return {"stronger_since": self._stronger_since}

    def decide(self, reported: int, power_w: Reals, serving: Ints) -> Ints:
        """Return each UE's BS after the report `power_w` [ue, BS] of the step `reported`.

        BSs are numbered within the operator, here and in `serving` [ue].
        """
        serving_w = power_w[np.arange(len(serving)), serving]
        is_stronger = power_w > serving_w[:, None] * self._margin
        since = np.where(self._stronger_since == _NOT_STRONGER, reported, self._stronger_since)
        is_due = is_stronger & (reported - since >= self._trigger_steps)
        changes = np.asarray(is_due.any(axis=1))
        self._stronger_since = np.where(is_stronger & ~changes[:, None], since, _NOT_STRONGER)
        return np.where(changes, np.where(is_due, power_w, 0).argmax(axis=1), serving)
