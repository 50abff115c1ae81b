"""UEs that come and go."""

from collections.abc import Sequence

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.radio import Network, RandomStream, generator


class UeTurnover:
    """A random process in whose every step one UE leaves, and another arrives.

    The new UE is in a random sector of the same operator. So the sectors' loads wander while each
    operator's total stays. The seed fixes every step.
    """

    def __init__(
        self,
        seed: int,
        network: Network,
        candidates: Sequence[Ints],
        serving_bs: Ints,
        points: Ints,
    ) -> None:
        self.seed = seed
        self.steps_done = 0
        self._network = network
        self._candidates = candidates
        self._serving_bs = serving_bs.copy()
        self._points = points.copy()
        self._rng = generator(seed, RandomStream.TURNOVER)
        last_point = max(sector_points.max(initial=0) for sector_points in candidates)
        self._is_free = np.ones(last_point + 1, dtype=bool)
        self._is_free[points] = False

    def after(self, steps: int) -> tuple[Ints, Ints]:
        """Advance to step `steps`, and return each UE's BS and point, ordered by BS."""
        for _ in range(self.steps_done, steps):
            self._replace_one_ue()
        self.steps_done = steps
        order = np.argsort(self._serving_bs, kind="stable")
        return self._serving_bs[order], self._points[order]

    def _replace_one_ue(self) -> None:
        """Replace a random UE, unless its operator has no free point."""
        ue = self._rng.integers(len(self._points))
        operator = self._network.operator[self._serving_bs[ue]]
        for bs in self._rng.permutation(self._network.stations_of(operator)):
            free_points = self._candidates[bs][self._is_free[self._candidates[bs]]]
            if len(free_points):
                point = free_points[self._rng.integers(len(free_points))]
                self._is_free[self._points[ue]] = True
                self._is_free[point] = False
                self._serving_bs[ue] = bs
                self._points[ue] = point
                return
