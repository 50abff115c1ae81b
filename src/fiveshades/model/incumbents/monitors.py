"""The incumbents' I/N on the true channels: over a drop's joint states, and in simulated time.

The packages `snapshot` and `timeline` drive the monitors, and this package may not import them.
So protocols say what the monitors read of their types.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from math import inf
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.incumbents.aggregate import (
    AggregateInterference,
    InterferenceDistribution,
    warnings_of,
)
from fiveshades.model.incumbents.contribution import InterferenceContribution, contribution_of
from fiveshades.model.incumbents.database import database_of, moment_at
from fiveshades.model.incumbents.protection import ProtectionAction
from fiveshades.model.incumbents.result import IncumbentFigures
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Terms

# A timeline's histogram of I/N, from -100 to 200 dB in steps of 0.1 dB. An I/N is rounded up.
_BIN_TOPS = 10 ** (np.arange(-1000, 2001) / 100)


class WeightedStates(Protocol):
    """A drop's joint states, with weights that turn a sum over them into an expectation."""

    @property
    def method(self) -> str:
        """Return how the states were chosen, which is "all" if none is left out."""

    @property
    def weight(self) -> Reals:
        """Return the states' weights for each operator: [state, operator]."""

    @property
    def moment(self) -> Ints:
        """Return the moment of the satellites' passes: [state]."""

    @property
    def batch(self) -> Ints | None:
        """Return the batch [state] in which each was sampled, or None if they were not sampled."""


class SnapshotIncumbentMonitor:
    """The incumbents' I/N over a drop's joint states, summed BS by BS.

    With `keeps`, the monitor stores each BS's contribution, which `at_levels` needs.
    """

    def __init__(self, network: Network, states: WeightedStates, keeps: bool) -> None:
        self.network = network
        self._states = states
        self._keeps = keeps
        self._aggregate = AggregateInterference(network)
        incumbents = len(database_of(network).incumbents)
        self._ratios = np.zeros((incumbents, len(states.weight)))  # [incumbent, state]
        # By BS, with its allocation in each state.
        self._contributions: list[tuple[InterferenceContribution, Ints]] = []

    @property
    def samples(self) -> float:
        """Return the number of states, for `warnings_of`, or infinity if none is left out."""
        return inf if self._states.method == "all" else len(self._states.weight)

    def add(self, bs: int, contribution: InterferenceContribution, allocation: Ints) -> None:
        """Add one BS, with its `allocation` [state], which is -1 where it is silent."""
        states = self._states
        weight = states.weight[:, self.network.operator[bs]]
        self._ratios += self._aggregate.add(bs, contribution, allocation, states.moment, weight)
        if self._keeps:
            self._contributions.append((contribution, allocation))

    def at_levels(self, incumbent: int, levels: Sequence[Reals]) -> InterferenceDistribution:
        """Return an incumbent's I/N if each BS sent only some shares [part] of its power."""
        by_bs = [
            contribution.ratios(incumbent, allocation, self._states.moment, bs_levels)
            for (contribution, allocation), bs_levels in zip(
                self._contributions, levels, strict=True
            )
        ]
        return self._distribution(np.sum(by_bs, axis=0))

    def figures(self) -> IncumbentFigures:
        """Return the figures, once all BSs have been added."""
        distributions = [self._distribution(ratios) for ratios in self._ratios]
        return self._aggregate.figures(distributions, total_time=1)

    def _distribution(self, ratios: Reals) -> InterferenceDistribution:
        """Return the distribution of an I/N [state] that sums over all operators."""
        if self._states.batch is None:  # then all operators have the same weights
            return InterferenceDistribution(ratios, self._states.weight[:, 0])
        # Each column of the sampled states' weights is right for one operator only. This I/N sums
        # over all operators, so the states count equally.
        return InterferenceDistribution(ratios, np.ones(len(ratios)))


class SeededNetwork(Protocol):
    """A timeline's network, with the seed that fixes its calibration errors."""

    @property
    def network(self) -> Network:
        """Return the deployment's constants."""

    @property
    def seed(self) -> int:
        """Return the timeline's seed."""


class SentBeams(Protocol):
    """The beams that one BS sends in one step."""

    @property
    def bs(self) -> int:
        """Return the BS's index."""

    @property
    def by_part(self) -> Complexes:
        """Return the beams [stream, part, antenna], with powers per PRB in units of the noise."""

    @property
    def protection(self) -> ProtectionAction | None:
        """Return what the BS did for the incumbents, if it protects them."""


class TimelineIncumbentMonitor:
    """The incumbents' I/N over a timeline's steps, in counters of a fixed size.

    A stream counts for its whole step, even if its data runs out before. `channels_at` returns a
    BS's true channels, as `contribution_of` takes them. The monitor goes on from `saved`, which are
    the `arrays` of an earlier one. `protected_for` counts the steps for which the policy in force
    has protected the incumbents.
    """

    def __init__(
        self,
        setup: SeededNetwork,
        channels_at: Callable[[int], list[Complexes]],
        saved: Mapping[str, NDArray[Any]],
        protected_for: int,
    ) -> None:
        self._seed = setup.seed
        self._channels_at = cache(channels_at)
        self._aggregate = AggregateInterference(setup.network, saved)
        empty = np.zeros((len(database_of(setup.network).incumbents), len(_BIN_TOPS)))
        self._histograms = saved.get("counts", empty).copy()  # [incumbent, bin]
        self.steps = int(saved.get("steps", 0))
        # The checkpoints of an earlier release lack this count. `protected_for` then stands in.
        self._protected_steps = int(saved.get("protected_steps", min(self.steps, protected_for)))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return a copy of the counters, for a checkpoint."""
        return self._aggregate.arrays() | {
            "counts": self._histograms.copy(),
            "steps": np.array(self.steps),
            "protected_steps": np.array(self._protected_steps),
        }

    def add(self, step: int, terms: Terms, sending: Iterable[SentBeams]) -> None:
        """Add one step, with the beams of every BS that sends in it."""
        moment = moment_at(step, terms.network.moments)
        ratios = np.zeros(len(self._histograms))
        for sent in sending:
            ratios += self._add_bs(terms, sent, moment)
        self._histograms[np.arange(len(ratios)), _BIN_TOPS[:-1].searchsorted(ratios)] += 1
        self.steps += 1
        if terms.options.protect:
            self._protected_steps += 1

    def _add_bs(self, terms: Terms, sent: SentBeams, moment: int) -> Reals:
        """Add one BS's beams in one step, and return their I/N: [incumbent]."""
        channels = [channel[moment % len(channel)][None] for channel in self._channels_at(sent.bs)]
        # A squared norm becomes a share of the BS's power.
        beams = sent.by_part * np.float32((terms.network.noise_w / terms.power_w(sent.bs)) ** 0.5)
        streams = np.array([len(beams)])
        contribution = contribution_of(
            terms, self._seed, sent.bs, channels, beams, sent.protection, streams
        )
        first = np.zeros(1, int)  # the contribution has one allocation and one moment
        ratios = self._aggregate.add(
            sent.bs, contribution, allocation=first, moment=first, time=np.ones(1)
        )
        return ratios[:, 0]

    def figures(self) -> IncumbentFigures:
        """Return the figures of the steps so far. They are empty during the warm-up."""
        if not self.steps:
            return IncumbentFigures()
        distributions = [
            InterferenceDistribution(_BIN_TOPS[counts > 0], counts[counts > 0])
            for counts in self._histograms
        ]
        return self._aggregate.figures(distributions, total_time=self.steps)

    def warnings(self, figures: IncumbentFigures) -> Iterator[str]:
        """Yield the warnings for its `figures`, which span all toggles."""
        yield from warnings_of(figures, self._protected_steps == self.steps, self.steps)
        if not 0 < self._protected_steps < self.steps:
            return
        for result in figures.incumbents:
            if not result.protected:
                yield (
                    f"{result.name} gets {-result.margin_db:.1f} dB more than its limit over the "
                    f"whole time, but was protected for only {self._protected_steps:,} of the "
                    f"{self.steps:,} steps. Begin a timeline with protection to judge that."
                )
