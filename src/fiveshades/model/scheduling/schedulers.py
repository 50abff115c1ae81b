"""The UE schedulers. Each imports its solver when it runs, which spares most processes Numba."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from math import pi, sqrt
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import Soundings
from fiveshades.model.precoding import BsCsi, LeakagePrice
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling.correlation import correlations
from fiveshades.model.scheduling.equations import Pricing
from fiveshades.model.scheduling.prediction import rate_model
from fiveshades.model.scheduling.queues import demand_of, queue_schedule, within_layers

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def dense_correlations(soundings: Soundings, same_bs_only: bool) -> Reals:
    """Return the `correlations` rho [ue, ue] as a dense matrix.

    A UE that is too weak at a BS to have a direction counts as a random direction there. Its
    correlation with that BS's UEs is then the mean for such a direction, sqrt(pi / (4 antennas)).
    """
    rho = correlations(soundings, same_bs_only).toarray()
    if same_bs_only:
        return np.asarray(rho)
    ues = np.arange(len(soundings.serving_bs))
    for bs in np.unique(soundings.serving_bs).tolist():
        unseen = ues[soundings.known(bs)][soundings.unseen(bs)]
        antennas = soundings.network.antennas_at(bs)
        rho[np.ix_(soundings.serving_bs == bs, unseen)] = sqrt(pi / 4 / antennas)
    return np.asarray(rho)


class UeScheduler(ABC):
    """An operator's way to schedule its UEs. Equal schedulers must give equal schedules."""

    # Whether the scheduler needs the foreign covariances. If not, one schedule serves every policy.
    consults_foreign: ClassVar[bool] = False

    def most_patterns(self, ues: int) -> int:
        """Return the number of patterns that a budget keeps room for, which is the LP's rows."""
        return ues + 1

    @abstractmethod
    def __call__(
        self,
        soundings: Soundings,
        stations: Iterable[BsCsi],
        previous: Bools | None,
        has_data: Bools | None = None,
    ) -> Schedule:
        """Return the operator's schedule.

        Args:
            soundings: Those of the operator's own UEs.
            stations: The CSI of its BSs, with the foreign disclosures, if `consults_foreign`.
            previous: The last schedule's patterns, from which a search may start.
            has_data: [ue] in simulated time, and None for the full buffers of a single drop.
        """


@dataclass(frozen=True)
class MaxMinScheduler(UeScheduler):
    """The paper's scheduler. It maximizes the least service, which correlation reduces."""

    layers: int
    pricing: Pricing
    same_bs_only: bool = False

    def solve(
        self, rho: "Reals | csr_array", serving_bs: Ints, previous: Bools | None = None
    ) -> Schedule:
        """Return the schedule for correlations [ue, ue] whose diagonal is 0."""
        from fiveshades.model.scheduling.max_min import max_min_schedule

        return max_min_schedule(rho, serving_bs, self.layers, self.pricing, previous)

    def __call__(
        self,
        soundings: Soundings,
        stations: Iterable[BsCsi],
        previous: Bools | None,
        has_data: Bools | None = None,
    ) -> Schedule:
        """Return the proven schedule for full buffers, or a quick one for queues."""
        serving_bs = soundings.serving_bs
        if has_data is None:
            return self.solve(correlations(soundings, self.same_bs_only), serving_bs, previous)
        rho = dense_correlations(soundings, self.same_bs_only)
        return queue_schedule(rho, serving_bs, self.layers, has_data, previous)


def compile_search(ues: int) -> None:
    """Compile or load now what `MaxMinScheduler` will need for so many UEs."""
    from fiveshades.model.scheduling.max_min import solve_trivial

    solve_trivial(ues)


@dataclass(frozen=True)
class ProportionalFairScheduler(UeScheduler):
    """A scheduler for the sum of the logarithms of predicted rates.

    With `max_min`, it raises the least rate first.
    """

    price: LeakagePrice
    max_min: bool = False
    consults_foreign = True

    def most_patterns(self, ues: int) -> int:
        """Return the number of the LP's rows: one for each UE, or two with `max_min`, and 1."""
        rows_per_ue = 2 if self.max_min else 1
        return rows_per_ue * ues + 1

    def __call__(
        self,
        soundings: Soundings,
        stations: Iterable[BsCsi],
        previous: Bools | None,
        has_data: Bools | None = None,
    ) -> Schedule:
        """Return the schedule for the predicted rates. Only with queues does it start warm."""
        from fiveshades.model.scheduling.proportional_fair import rate_schedule

        model = rate_model(soundings.network, self.price, soundings.serving_bs, stations)
        solve = partial(
            rate_schedule, model, max_min=self.max_min, guards_weak=self.price.guards_weak
        )
        if has_data is None:
            return solve()
        if previous is not None:
            previous = within_layers(previous, model.serving_bs, model.layers)
        return solve(demand=demand_of(has_data), previous=previous)


# The objectives besides "correlation", which is the scenario's own scheduler.
RATE_OBJECTIVES: dict[str, Callable[[LeakagePrice], UeScheduler]] = {
    "proportional-fair": ProportionalFairScheduler,
    "max-min-rate": partial(ProportionalFairScheduler, max_min=True),
}
