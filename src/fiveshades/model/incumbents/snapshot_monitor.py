"""The incumbents' I/N over a drop's joint states."""

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.incumbents.aggregate import AggregateInterference, Distribution
from fiveshades.model.incumbents.contribution import InterferenceContribution
from fiveshades.model.incumbents.result import IncumbentFigures
from fiveshades.model.radio import Network

if TYPE_CHECKING:
    from fiveshades.model.evaluation import JointStates


class SnapshotIncumbentMonitor:
    """`add` each BS. One that `keeps` their footprints can tell what other powers would give."""

    def __init__(self, network: Network, states: "JointStates", keeps: bool) -> None:
        assert network.register
        self.network, self._states, self._keeps = network, states, keeps
        self._incidence = AggregateInterference(network)
        self._totals = np.zeros((len(network.register.incumbents), len(states.patterns)))
        self._footprints: list[
            tuple[InterferenceContribution, Ints]
        ] = []  # by BS, with each state's case

    @property
    def samples(self) -> float:
        """How finely the states resolve a share of the time."""
        return inf if self._states.method == "all" else len(self._states.patterns)

    def add(self, bs: int, footprint: InterferenceContribution, case: Ints) -> None:
        """With each state's case, as `InterferenceContribution.ratios` takes it."""
        weight = self._states.weight[:, self.network.operator[bs]]
        self._totals += self._incidence.add(bs, footprint, case, self._states.moment, weight)
        if self._keeps:
            self._footprints.append((footprint, case))

    def _distribution(self, ratios: Reals) -> Distribution:
        """A sampled state's weights are right for one operator only, and equal ones for all."""
        states = self._states
        return ratios, states.weight[:, 0] if states.batch is None else np.ones(len(ratios))

    def at_levels(self, incumbent: int, levels: list[Reals]) -> Distribution:
        """What one would get, with each BS at some shares [part] of its power."""
        pairs, moment = zip(self._footprints, levels, strict=True), self._states.moment
        each = [footprint.ratios(incumbent, case, moment, own) for (footprint, case), own in pairs]
        return self._distribution(np.sum(each, axis=0))

    def figures(self) -> IncumbentFigures:
        """Once all BSs are in."""
        return self._incidence.figures(list(map(self._distribution, self._totals)), 1)
