"""The samples of an evaluation, and the allocations that its joint states ask of each BS.

A joint state gives every operator one of its patterns. A sample is one scheduled UE in one state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints
from fiveshades.model.evaluation import JointStates, SamplesInReach
from fiveshades.model.radio import Drop, Schedule
from fiveshades.model.sharing import Terms


class _DistinctAllocations(NamedTuple):
    """The joint states, merged where one operator's BSs cannot tell them apart."""

    patterns: Ints  # [allocation, column], as `BaseStation.beams_for_patterns` takes them
    of_state: Ints  # [state]: its allocation


def _distinct_allocations(terms: Terms, states: JointStates, operator: int) -> _DistinctAllocations:
    """Return an operator's allocations. Below S4, its BSs know only its own pattern."""
    patterns = states.patterns[:, [operator, *terms.schedule_senders(operator)]]
    if terms.follows_passes:
        patterns = np.column_stack([patterns, states.moment])
    distinct, of_state = np.unique(patterns, axis=0, return_inverse=True)
    return _DistinctAllocations(distinct, of_state.ravel())


class SampleTable:
    """A table with one row for each sample, in ascending order of UE, and so of serving BS.

    Attributes:
        ue: [sample], among the drop's UEs.
        state: [sample], among the joint states.
        operator: [sample], of the UE.
        weight: [sample], with which the state counts toward the UE's expected rate.
        is_private: [sample], whether it is in the private zone.
        band_share: [sample], the share of its zone that the UE's operator sends in.
    """

    def __init__(
        self, terms: Terms, drop: Drop, schedules: Sequence[Schedule], states: JointStates
    ) -> None:
        network = terms.network
        self.states = states
        self.drop = drop
        self._bs_operator = network.operator
        is_active = np.hstack(  # [state, ue]
            [
                schedule.patterns[pattern]
                for schedule, pattern in zip(schedules, states.patterns.T, strict=True)
            ]
        )
        self.ue, self.state = np.nonzero(is_active.T)
        self.operator = network.operator[drop.serving_bs[self.ue]]
        self.weight = states.weight[self.state, self.operator]
        self._schedules = schedules
        self.is_private = schedules[0].is_private[states.patterns[self.state, 0]]
        self.band_share = np.where(
            self.is_private,
            network.band_share[self.operator],
            terms.band_plan.operator_shares[self.operator],
        )
        self._first_sample = np.searchsorted(self.ue, np.arange(len(drop.ids) + 1))  # [ue + 1]
        self._allocations = [
            _distinct_allocations(terms, states, operator) for operator in network.operators
        ]

    def __len__(self) -> int:
        return len(self.ue)

    def allocation_patterns(self, bs: int) -> Ints:
        """Return the patterns of each allocation that a BS has to form beams for."""
        return self._allocations[int(self._bs_operator[bs])].patterns

    def private_allocations(self, bs: int) -> Bools:
        """Return which of a BS's allocations are in the private zone."""
        schedule = self._schedules[self._bs_operator[bs]]
        return np.asarray(schedule.is_private[self.allocation_patterns(bs)[:, 0]])

    def allocation_of_state(self, bs: int) -> Ints:
        """Return a BS's allocation in each joint state: [state]."""
        return self._allocations[int(self._bs_operator[bs])].of_state

    def in_reach(self, bs: int) -> SamplesInReach:
        """Return the samples of the UEs that a BS knows."""
        drop = self.drop
        if drop.reach:
            index, ue = self._samples_of(drop.reach.known[bs])
            state = self.state[index]
        else:
            index = None
            ue = self.ue
            state = self.state
        served_ues = drop.place(bs, slice(*np.searchsorted(drop.serving_bs, [bs, bs + 1])))
        served = slice(*np.searchsorted(ue, [served_ues.start, served_ues.stop]))
        return SamplesInReach(index, ue, self.allocation_of_state(bs)[state], served)

    def _samples_of(self, ues: Ints) -> tuple[Ints, Ints]:
        """Return the rows of some UEs' samples, and the place of each row's UE in `ues`."""
        end_row = self._first_sample[ues + 1]
        counts = end_row - self._first_sample[ues]
        place = np.repeat(np.arange(len(ues)), counts)
        offset = end_row - counts.cumsum()  # [ue]: from a row of the result to one of the table
        return np.arange(len(place)) + offset[place], place
