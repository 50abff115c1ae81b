"""One operator's steps. A RIC takes them over gRPC, and `run` and the audit take them locally."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.model.estimation import Covariances, Links, Soundings, Victims, victims_of
from fiveshades.model.method import Parts
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing import Compressed, Disclosure

T = TypeVar("T")


class Operator:
    """One operator on one drop, under one policy. Its steps stand in their order."""

    def __init__(self, parts: Parts, soundings: Soundings) -> None:
        self.parts, self.soundings = parts, soundings
        self._interference = cache(lambda: parts.estimator.interference(soundings))
        # Its BSs whose foreign covariances it has to see before it can schedule.
        self.consulted = list(parts.power_w) if parts.objective.consults_foreign else []

    def compress(self) -> dict[int, Compressed]:
        """1. By foreign BS, the covariances that cross compressed. They need no schedule."""
        most = self.parts.objective.most_patterns(len(self.soundings.serving_bs))
        return self.parts.discloser.compress(self.soundings, most)

    def schedule(
        self,
        foreign: Mapping[int, Sequence[Disclosure]],
        previous: Bools | None = None,
        meter: AbstractContextManager[Any] | None = None,
    ) -> Schedule:
        """2. From what was disclosed to the `consulted` BSs. `meter` surrounds any real solve."""
        soundings, objective = self.soundings, self.parts.objective
        unscheduled = np.ones((0, len(soundings.serving_bs)), dtype=bool)

        def station(bs: int) -> BsCsi:
            victims = [disclosure.victims(soundings.network, bs) for disclosure in foreign[bs]]
            return self.configure(Links(soundings, bs), unscheduled, victims)

        def solve() -> Schedule:
            with meter or nullcontext():
                return objective(soundings, map(station, self.consulted), previous)

        return solve() if self.consulted else soundings.once(objective, solve)

    def timing(self, schedule: Schedule) -> tuple[Schedule | None, Reals | None]:
        """3. What it discloses of its schedule: the schedule itself, and each UE's activity."""
        return self.parts.discloser.timing(schedule)

    def covariances(self, links: Links) -> Covariances:
        """4. For each foreign BS in `parts.discloser.whole`, the covariances that cross whole."""
        return self.parts.discloser.covariances(links)

    def known(self, bs: int) -> Bools | None:
        """With the covariances of step 1 or 4: whose they are, if the BS does not know all UEs."""
        return self.parts.discloser.known(self.soundings, bs)

    def heeded(self, disclosed: Sequence[T]) -> Sequence[T]:
        """5. Of what others disclosed to one of its BSs, that which it passes on."""
        return disclosed if self.parts.heeds_others else []

    def configure(self, links: Links, patterns: Bools, foreign: Sequence[Victims] = ()) -> BsCsi:
        """6. What it hands one of its BSs, which gives that to `parts.precoder`."""
        bs, soundings, interference = links.bs, self.soundings, self._interference()
        own = victims_of(self.parts.estimator.covariances(links), patterns[:, soundings.known(bs)])
        if len(interference):
            interference = interference[soundings.known(bs)]
        given = bs, soundings.serves(bs), own, self.heeded(foreign), interference
        return replace(self.parts.knowledge(*given), known=soundings.subset(bs))
