"""The incumbents' I/N over a drop's joint states."""

from math import inf

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.evaluation.footprint import Footprint
from fiveshades.model.evaluation.incidence import Distribution, Incidence
from fiveshades.model.evaluation.incumbent_result import IncumbentFigures
from fiveshades.model.evaluation.states import JointStates
from fiveshades.model.radio import Network


def in_states(by_case: Reals, case: Ints) -> Reals:
    """[state, ...], from each state's case. That is -1 where the BS is silent."""
    return np.concatenate([by_case, np.zeros((1, *by_case.shape[1:]))])[case]


class Watch:
    """`add` each BS. One that `keeps` their footprints can tell what other powers would give."""

    def __init__(self, network: Network, states: JointStates, keeps: bool) -> None:
        assert network.register
        self.network, self._states, self._keeps = network, states, keeps
        self._incidence = Incidence(network)
        self._totals: list[Reals] = [np.zeros(())] * len(network.register.incumbents)
        self.footprints: list[tuple[Footprint, Ints]] = []  # by BS, with each state's case

    @property
    def samples(self) -> float:
        """How finely the states resolve a share of the time."""
        return inf if self._states.method == "all" else len(self._states.patterns)

    def add(self, bs: int, footprint: Footprint, case: Ints) -> None:
        """With each state's case, as `in_states` takes it."""
        weight = self._states.weight[:, self.network.operator[bs]]
        by_case = np.bincount(case + 1, weight, 1 + len(footprint.kept))[1:]
        self._incidence.add(bs, footprint, by_case.astype(float))
        for n, total in enumerate(self._totals):
            self._totals[n] = total + in_states(footprint.ratios(n), case)
        if self._keeps:
            self.footprints.append((footprint, case))

    def distribution(self, ratios: Reals) -> Distribution:
        """Of I/N [state, moment]. A sampled state's weights are right for one operator only."""
        states = self._states
        weight = states.weight[:, 0] if states.batch is None else np.ones(len(ratios))
        return ratios.ravel(), weight.repeat(ratios.shape[1])

    def figures(self) -> IncumbentFigures:
        """Once all BSs are in."""
        return self._incidence.figures(list(map(self.distribution, self._totals)), 1)
