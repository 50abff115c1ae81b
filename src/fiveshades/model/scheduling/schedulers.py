"""The objectives. Each imports its solver when it runs, which spares most processes Numba."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import Soundings
from fiveshades.model.precoding import BsCsi, LeakagePrice
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.correlation import correlations
from fiveshades.model.scheduling.prediction import rate_model

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Pricing = Literal["heuristic", "exact", "milp"]


class UeScheduler(ABC):
    """How an operator schedules. Equal ones must give equal schedules."""

    # Whether it waits for the foreign covariances. If not, one schedule serves every policy.
    consults_foreign: ClassVar[bool] = False

    def most_patterns(self, ues: int) -> int:
        """For which a budget keeps room. A schedule has no more patterns than its LP has rows."""
        return ues + 1

    @abstractmethod
    def __call__(
        self, soundings: Soundings, stations: Iterable[BsCsi], previous: Bools | None
    ) -> Schedule:
        """`stations` are its BSs' if it consults foreign covariances. `previous` may start it."""


@dataclass(frozen=True)
class MaxMinScheduler(UeScheduler):
    """The paper's: the most for the least served UE, where correlation spoils service."""

    layers: int
    pricing: Pricing
    same_bs_only: bool = False

    def solve(
        self, rho: "Reals | csr_array", serving_bs: Ints, previous: Bools | None = None
    ) -> Schedule:
        """From correlations [ue, ue] whose diagonal is 0."""
        from fiveshades.model.scheduling.max_min import max_min_schedule

        return max_min_schedule(rho, serving_bs, self.layers, self.pricing, previous)

    def __call__(
        self, soundings: Soundings, stations: Iterable[BsCsi], previous: Bools | None
    ) -> Schedule:
        return self.solve(
            correlations(soundings, self.same_bs_only), soundings.serving_bs, previous
        )


def compile_search(ues: int) -> None:
    """Compile or load now what `MaxMinScheduler` will need for so many UEs."""
    from fiveshades.model.scheduling.max_min import solve_trivial

    solve_trivial(ues)


@dataclass(frozen=True)
class ProportionalFairScheduler(UeScheduler):
    """Proportional fairness over predicted rates, or with `max_min` the least rate first."""

    price: LeakagePrice
    max_min: bool = False
    consults_foreign = True

    def most_patterns(self, ues: int) -> int:
        return (1 + self.max_min) * ues + 1

    def __call__(
        self, soundings: Soundings, stations: Iterable[BsCsi], previous: Bools | None
    ) -> Schedule:
        from fiveshades.model.scheduling.proportional_fair import rate_schedule

        model = rate_model(soundings.network, self.price, soundings.serving_bs, stations)
        return rate_schedule(model, max_min=self.max_min, guards_weak=self.price.guards_weak)


# Besides "correlation", which is the scenario's own scheduler.
RATE_OBJECTIVES: dict[str, Callable[[LeakagePrice], UeScheduler]] = {
    "proportional-fair": ProportionalFairScheduler,
    "max-min-rate": partial(ProportionalFairScheduler, max_min=True),
}
