"""UEs that come and go."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.radio import Network, Stream, generator


class UeTurnover:
    """In each step a random UE leaves, and one arrives in a random sector of the same operator.

    So the sectors' loads wander while each operator's total stays. The seed fixes every step.
    """

    def __init__(
        self,
        seed: int,
        network: Network,
        candidates: Sequence[Ints],
        serving_bs: Ints,
        points: Ints,
    ) -> None:
        self.seed, self.turnover = seed, 0
        self._network, self._candidates = network, candidates
        self._serving_bs, self._points = serving_bs.copy(), points.copy()
        self._rng = generator(seed, Stream.TURNOVER)
        self._free = np.ones(max(own.max(initial=0) for own in candidates) + 1, dtype=bool)
        self._free[points] = False

    def _step(self) -> None:
        rng, ue = self._rng, self._rng.integers(len(self._points))
        for bs in rng.permutation(
            self._network.stations_of(self._network.operator[self._serving_bs[ue]])
        ):
            free = self._candidates[bs][self._free[self._candidates[bs]]]
            if len(free):
                point = free[rng.integers(len(free))]
                self._free[[self._points[ue], point]] = True, False
                self._serving_bs[ue], self._points[ue] = bs, point
                return

    def after(self, turnover: int) -> tuple[Ints, Ints]:
        """Each UE's BS and point after so many steps in all, ordered by BS."""
        for _ in range(self.turnover, turnover):
            self._step()
        self.turnover = turnover
        order = np.argsort(self._serving_bs, kind="stable")
        return self._serving_bs[order], self._points[order]
