"""What an operator makes of its own soundings, for the options that need eigenpairs."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, Victims, denoise
from fiveshades.model.precoding import Knowledge
from fiveshades.model.radio import Network, Schedule
from fiveshades.model.scheduling import expected_interference, rate_model
from fiveshades.model.sharing import (
    Compressed,
    Detail,
    Disclosure,
    Terms,
    fit_budget,
    schedule_bytes,
)


def eigenpairs_at(network: Network, bs: int, serving_bs: Ints, estimate: Complexes) -> Eigenpairs:
    """Of one operator's UEs at any BS, from their estimates [ue, prb, antenna]."""
    own = network.operator[bs] == network.operator[serving_bs[0]]
    variance = network.sounding_variance if own else network.foreign_variance
    return denoise(estimate, variance, serving_bs == bs, network.array_shape)


def timing_bytes(terms: Terms, sender: int, patterns: int, ues: int) -> int:
    """Of an operator's schedule and activity, counted once for each operator that gets them."""
    schedules = len(terms.recipients(sender, Detail.SCHEDULE)) * schedule_bytes(patterns, ues)
    return schedules + len(terms.recipients(sender, Detail.ACTIVITY)) * ues


class Soundings:
    """One operator's UEs, as eigenpairs at every BS."""

    def __init__(self, network: Network, serving_bs: Ints, links: Sequence[Eigenpairs]) -> None:
        self._network, self._serving_bs, self.links = network, serving_bs, links
        self._operator = int(network.operator[serving_bs[0]])
        self._summed = cache(lambda bs: links[bs].summed())

    def compress(self, terms: Terms) -> dict[int, Compressed]:
        """By BS, the covariances that cross compressed, within the operator's allowance."""
        ues, variance = len(self._serving_bs), self._network.foreign_variance
        links = {
            bs: (self._summed(bs), ues * variance)
            if detail is Detail.SUM
            else (self.links[bs], variance)
            for bs, detail in terms.addressed(self._operator).items()
            if terms.is_compressed(detail)
        }
        # The schedule may not exist yet. It has no more patterns than its LP has rows.
        rows = (2 if terms.options.objective == "max-min-rate" else 1) * ues + 1
        reserved = timing_bytes(terms, self._operator, rows, ues)
        allowance = terms.allowance(self._operator)
        left = None if allowance is None else allowance - reserved
        messages = fit_budget(self._network, links, left)
        least = reserved + sum(message.size for message in messages.values())
        if allowance is not None and least > allowance:
            total = sum(len(terms.addressed(o)) for o in self._network.operators)
            raise InputError(
                f"A budget of {terms.options.budget_bytes:,} bytes does not hold even messages "
                f"with every link left out: give at least {-(-least * total // len(links)):,}."
            )
        return messages

    def interference(self, terms: Terms) -> Reals:
        """What each UE is expected to get, plus the noise, over the noise."""
        return expected_interference(terms, self._operator, self._serving_bs, self.links)

    def schedule(self, terms: Terms, told: Mapping[int, Sequence[Disclosure]]) -> Schedule:
        """By the rate-aware objective, from the covariances disclosed to each own BS."""
        from fiveshades.model.scheduling import rate_schedule  # spares most services Numba

        network, interference = self._network, self.interference(terms)
        unscheduled = np.ones((0, len(self._serving_bs)), dtype=bool)
        stations = (
            Knowledge(
                bs,
                self._serving_bs == bs,
                Victims(self.links[bs].padded(), unscheduled),
                [d.victims(network) for d in told[bs] if not terms.cheats(self._operator)],
                interference,
            )
            for bs in network.stations_of(self._operator)
        )
        model = rate_model(network, terms.conduct(self._operator), self._serving_bs, stations)
        return rate_schedule(model, terms.options.objective)
