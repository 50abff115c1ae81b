"""A RIC's side of the method `tuned` in simulated time, where each of its periods is one round.

UEs report on every step's real streams, so no trial beams are needed. The RIC keeps running means
of what the reports show. At each of its ticks it hands them to its BSs, and their prices to the
other operators.
"""

from collections.abc import Sequence
from math import expm1

import numpy as np

from fiveshades.basics import Bools, Ints
from fiveshades.model.radio import PRIVATE_PART, LinkReports, Schedule
from fiveshades.model.scheduling import IDLE_DEMAND
from fiveshades.model.timeline.checkpoint import joined, part_of
from fiveshades.model.timeline.plan import Plan
from fiveshades.model.timeline.ports import Arrays, Setup, Streams
from fiveshades.model.tuned import (
    SHARED,
    Prediction,
    TuningState,
    correct_predictions,
    interference_price,
    turns_for,
)

# The times over which the running means forget.
_CORRECTIONS_S = 0.04
_PRICES_S = 0.1
_ACTIVITY_S = 0.3


class Learner:
    """What one operator has learnt of its UEs under the policy in force."""

    def __init__(self, setup: Setup, private_share: float, ues: int, checkpoint: Arrays) -> None:
        self._network = setup.network
        self._step_s = setup.clocks.step_s
        self._private_share = private_share
        self._state = TuningState.first(private_share, 1, self._network.ue_streams, ues)
        self._activity = np.ones(ues)  # the share of the time for which each UE has data
        self._steps = 0
        if stored := part_of(checkpoint, "learnt"):
            self._state = TuningState.of(stored, self._network.ue_streams, ues)
            self._activity = stored["activity"].copy()
            self._steps = int(stored["steps"])

    def arrays(self) -> Arrays:
        """Return its part of a RIC's checkpoint."""
        means = {"activity": self._activity.copy(), "steps": np.array(self._steps)}
        return joined({"learnt": self._state.arrays() | means})

    def plan(self, serving_bs: Ints) -> Plan:
        """Return the plan for the next period. It leaves the turns to the BSs."""
        ues = len(serving_bs)
        turns = turns_for(self._network, serving_bs)
        tuning = TuningState.first(self._private_share, turns, self._network.ue_streams, ues)
        tuning.floor[:] = self._state.floor
        tuning.gain[:] = self._state.gain
        tuning.victim_price[:] = self._state.victim_price
        # Rivals do not know the queues, so they get each price by the chance that it holds.
        prices = self._state.victim_price[SHARED] * np.maximum(self._activity, IDLE_DEMAND)
        schedule = Schedule(np.ones((1, ues), dtype=bool), np.ones(1))
        return Plan(schedule, serving_bs, tuning, prices)

    def _step_toward(self, period_s: float) -> float:
        return -expm1(-self._step_s / period_s)

    def learn(self, sent: Sequence[Streams], has_data: Bools, reports: LinkReports) -> None:
        """Take in the reports [zone, ue] on one step's streams."""
        state = self._state
        shape = state.rank.shape  # [zone, one turn, ue]
        rank = np.zeros(shape, dtype=int)
        expected = np.zeros((len(Prediction._fields), *shape))
        for streams in sent:
            assert streams.predictions is not None
            table = streams.transmissions
            zone = (table.band_part == PRIVATE_PART).astype(int)
            np.add.at(rank[:, 0], (zone, table.ue), 1)
            expected[:, zone, 0, table.ue] = streams.predictions.T

        for index in state.zones.tolist():
            prediction = Prediction(*expected[:, index])
            in_zone = LinkReports._make(table[index, None] for table in reports)
            step = self._step_toward(_CORRECTIONS_S)
            interference = correct_predictions(state, index, rank[index], prediction, in_zone, step)
            sinr = 10 ** (in_zone.sinr_db / 10)
            (price,) = interference_price(
                self._network, prediction.utility_per_bit, rank[index], sinr, interference
            )
            change = price - state.victim_price[index]
            state.victim_price[index] += has_data * self._step_toward(_PRICES_S) * change

        # It begins as a plain mean, so that the first guess leaves no trace.
        self._steps += 1
        step = max(self._step_toward(_ACTIVITY_S), 1 / self._steps)
        self._activity += step * (has_data - self._activity)
