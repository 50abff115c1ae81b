"""The disclosure: what one operator makes of its soundings and its schedule for the others."""

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.estimation import Covariances, Eigenpairs, Estimator, Links, Soundings
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing.compression import Compressed, fit_budget
from fiveshades.model.sharing.disclosure import activity_of, disclose, schedule_bytes, subset_bytes
from fiveshades.model.sharing.shades import Detail
from fiveshades.model.sharing.terms import Terms
from fiveshades.model.sharing.urgency import MOST_URGENT, Urgency


class Discloser:
    """One sender under some terms.

    The `estimator` gives the covariances that cross whole, and an `urgency` weights the others.
    """

    def __init__(
        self, terms: Terms, sender: int, estimator: Estimator, urgency: Urgency | None = None
    ) -> None:
        self._estimator, self._urgency = estimator, urgency
        addressed = terms.addressed(sender).items()
        self.whole = {bs: detail for bs, detail in addressed if not terms.is_compressed(detail)}
        self._compressed = {bs: detail for bs, detail in addressed if bs not in self.whole}
        self._schedules = len(terms.recipients(sender, Detail.SCHEDULE))
        self._activities = len(terms.recipients(sender, Detail.ACTIVITY))
        self._terms, self._allowance = terms, terms.allowance(sender)

    @property
    def most_weight(self) -> float:
        """The largest factor by which it may scale a UE's covariance."""
        return MOST_URGENT if self._urgency else 1.0

    def timing(self, schedule: Schedule) -> tuple[Schedule | None, Reals | None]:
        """The schedule and each UE's activity, or None for what nobody gets."""
        activity = activity_of(schedule) if self._activities else None
        return schedule if self._schedules else None, activity

    def timing_bytes(self, patterns: int, ues: int) -> int:
        """The size of those, counted once for each operator that gets them."""
        return self._schedules * schedule_bytes(patterns, ues) + self._activities * ues

    def known(self, soundings: Soundings, bs: int) -> Bools | None:
        """Whose covariances a BS gets, as in `Disclosure`. A sum does not tell that."""
        subset = soundings.subset(bs)
        if subset is None or (self.whole.get(bs) or self._compressed[bs]) is Detail.SUM:
            return None
        return np.bincount(subset, minlength=len(soundings.serving_bs)) > 0

    def covariances(self, links: Links) -> Covariances:
        """For one of the BSs that get them whole."""
        per_ue = self.whole[links.bs] is not Detail.SUM
        return disclose(self._estimator.covariances(links), per_ue=per_ue)

    def _eigenpairs(self, soundings: Soundings, bs: int) -> Eigenpairs:
        pairs, urgency = soundings.eigenpairs(bs), self._urgency
        if urgency is None:
            return pairs
        return pairs.weighted(
            soundings.once(urgency, lambda: urgency(soundings))[soundings.known(bs)]
        )

    def _summed(self, soundings: Soundings, bs: int) -> Eigenpairs:
        key = "summed", bs, self._urgency
        return soundings.once(key, lambda: self._eigenpairs(soundings, bs).summed())

    def compress(self, soundings: Soundings, most_patterns: int | None) -> dict[int, Compressed]:
        """Return the covariances of all other addressed BSs, within the sender's part of a budget.

        The budget keeps room for a schedule of `most_patterns`. With None it is for covariances
        alone, as in simulated time.
        """
        network, ues = soundings.network, len(soundings.serving_bs)
        links = {
            bs: (self._summed(soundings, bs), len(soundings.serves(bs)) * network.foreign_variance)
            if detail is Detail.SUM
            else (self._eigenpairs(soundings, bs), network.foreign_variance)
            for bs, detail in self._compressed.items()
        }
        if self._allowance is None:
            return fit_budget(network, links, None)
        named = sum(self.known(soundings, bs) is not None for bs in links)
        reserved = named * subset_bytes(ues)
        if most_patterns is not None:
            reserved += self.timing_bytes(most_patterns, ues)
        messages = fit_budget(network, links, self._allowance - reserved)
        if (least := reserved + sum(m.size for m in messages.values())) > self._allowance:
            total = sum(len(self._terms.addressed(o)) for o in network.operators)
            needed = -(-least * total // len(links))
            raise InputError(
                f"A budget of {self._terms.options.budget_bytes:,} bytes does not hold even "
                f"messages with every link left out: give at least {needed:,}."
            )
        return messages
