"""The incumbents' I/N in simulated time, in counters of a fixed size."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from fiveshades.basics import Complexes
from fiveshades.model.incumbents.aggregate import AggregateInterference, warnings_of
from fiveshades.model.incumbents.contribution import contribution_of
from fiveshades.model.incumbents.database import moment_at
from fiveshades.model.incumbents.result import IncumbentFigures
from fiveshades.model.sharing import Terms

if TYPE_CHECKING:
    from fiveshades.model.timeline import Arrays, Setup, Streams

_EDGES = 10 ** (np.arange(-1000, 2001) / 100)  # an I/N counts as the next of these above it


class TimelineIncumbentMonitor:
    """A stream counts for its whole step, even if its data runs out before."""

    def __init__(
        self,
        setup: Setup,
        channels_at: Callable[[int], list[Complexes]],
        saved: Arrays,
        protected_for: int,
    ) -> None:
        """`protected_for` is for how many steps the policy in force has protected."""
        register = setup.network.register
        assert register
        self._setup, self._channels_at = setup, cache(channels_at)
        self._incidence = AggregateInterference(setup.network, saved)
        empty = np.zeros((len(register.incumbents), len(_EDGES)))
        self._counts, self.steps = saved.get("counts", empty).copy(), int(saved.get("steps", 0))
        # An earlier release did not count these.
        self._protected_steps = int(saved.get("protected_steps", min(self.steps, protected_for)))

    def arrays(self) -> Arrays:
        """What it can be made again from."""
        own = {"counts": self._counts.copy(), "steps": np.array(self.steps)}
        own["protected_steps"] = np.array(self._protected_steps)
        return self._incidence.arrays() | own

    def add(self, step: int, terms: Terms, sending: Iterable[Streams]) -> None:
        """Count in one step."""
        network, total, only = terms.network, np.zeros(len(self._counts)), np.zeros(1, int)
        moment = moment_at(step, network.moments)
        for own in sending:
            channels = [each[moment % len(each)][None] for each in self._channels_at(own.bs)]
            shares = own.by_part * np.float32((network.noise_w / terms.power_w(own.bs)) ** 0.5)
            given = channels, shares, own.restraint, np.array([len(shares)])
            footprint = contribution_of(terms, self._setup.seed, own.bs, *given)
            total += self._incidence.add(own.bs, footprint, only, only, np.ones(1))[:, 0]
        self._counts[np.arange(len(total)), _EDGES[:-1].searchsorted(total)] += 1
        self.steps += 1
        self._protected_steps += terms.options.protect

    def figures(self) -> IncumbentFigures:
        """So far. There are none during the warm-up."""
        if not self.steps:
            return IncumbentFigures()
        distributions = [(_EDGES[own > 0], own[own > 0]) for own in self._counts]
        return self._incidence.figures(distributions, self.steps)

    def warnings(self, figures: IncumbentFigures) -> Iterator[str]:
        """Yield the warnings for its `figures`, which span all toggles."""
        yield from warnings_of(figures, self._protected_steps == self.steps, self.steps)
        if not 0 < self._protected_steps < self.steps:
            return
        for one in figures.incumbents:
            if not one.protected:
                yield (
                    f"{one.name} gets {-one.margin_db:.1f} dB more than its limit over the whole "
                    f"time, but was protected for only {self._protected_steps:,} of the "
                    f"{self.steps:,} steps. Begin a timeline with protection to judge that."
                )
