"""The making of one operator's disclosures, from its soundings and its schedule."""

import numpy as np

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.estimation import Eigenpairs, Estimator, Links, PlainCovariances, Soundings
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing.compression import Compressed, fit_budget
from fiveshades.model.sharing.disclosure import activity_of, disclose, schedule_bytes, subset_bytes
from fiveshades.model.sharing.shades import Detail
from fiveshades.model.sharing.terms import Terms
from fiveshades.model.sharing.urgency import MOST_URGENT, Urgency


class Discloser:
    """The part of an operator that makes what it sends to the others under some terms.

    The `estimator` gives the covariances that cross whole. An `urgency` weights those that cross
    compressed.
    """

    def __init__(
        self, terms: Terms, sender: int, estimator: Estimator, urgency: Urgency | None = None
    ) -> None:
        self._terms = terms
        self._estimator = estimator
        self._urgency = urgency
        addressed = terms.addressed(sender).items()
        # The detail for each foreign BS, by whether its covariances cross whole or compressed.
        self.whole = {bs: detail for bs, detail in addressed if not terms.is_compressed(detail)}
        self._compressed = {bs: detail for bs, detail in addressed if bs not in self.whole}
        self._schedule_recipients = len(terms.recipients(sender, Detail.SCHEDULE))
        self._activity_recipients = len(terms.recipients(sender, Detail.ACTIVITY))
        self._budget_bytes = terms.budget_share_bytes(sender)

    @property
    def max_weight(self) -> float:
        """Return the largest factor by which the operator may scale a UE's covariance."""
        return MOST_URGENT if self._urgency else 1.0

    def timing(self, schedule: Schedule) -> tuple[Schedule | None, Reals | None]:
        """Return the schedule and each UE's activity, with None for what no operator gets."""
        activity = activity_of(schedule) if self._activity_recipients else None
        return schedule if self._schedule_recipients else None, activity

    def timing_bytes(self, patterns: int, ues: int) -> int:
        """Return the size of `timing`, counted once for each operator that gets it."""
        schedules_bytes = self._schedule_recipients * schedule_bytes(patterns, ues)
        return schedules_bytes + self._activity_recipients * ues

    def known(self, soundings: Soundings, bs: int) -> Bools | None:
        """Return which UEs [ue] a BS gets covariances of, or None for all UEs or for a sum."""
        subset = soundings.subset(bs)
        if subset is None or (self.whole.get(bs) or self._compressed[bs]) is Detail.SUM:
            return None
        return np.bincount(subset, minlength=len(soundings.serving_bs)) > 0

    def covariances(self, links: Links) -> PlainCovariances:
        """Return the covariances for one of the BSs that get them whole."""
        per_ue = self.whole[links.bs] is not Detail.SUM
        return disclose(self._estimator.covariances(links), per_ue=per_ue)

    def _weighted_eigenpairs(self, soundings: Soundings, bs: int) -> Eigenpairs:
        pairs = soundings.eigenpairs(bs)
        urgency = self._urgency
        if urgency is None:
            return pairs
        weights = soundings.once(urgency, lambda: urgency(soundings))
        return pairs.weighted(weights[soundings.known(bs)])

    def _eigenpairs_and_floor(self, soundings: Soundings, bs: int) -> tuple[Eigenpairs, float]:
        """Return the eigenpairs to compress for a BS, and the sounding noise in each victim."""
        variance = soundings.network.foreign_variance
        if self._compressed[bs] is not Detail.SUM:
            return self._weighted_eigenpairs(soundings, bs), variance
        summed = soundings.once(
            ("summed", bs, self._urgency), lambda: self._weighted_eigenpairs(soundings, bs).summed()
        )
        return summed, len(soundings.serves(bs)) * variance

    def _reserved_bytes(self, soundings: Soundings, most_patterns: int | None) -> int:
        """Return the part of the budget that is not for covariances."""
        ues = len(soundings.serving_bs)
        subsets = sum(self.known(soundings, bs) is not None for bs in self._compressed)
        reserved_bytes = subsets * subset_bytes(ues)
        if most_patterns is not None:
            reserved_bytes += self.timing_bytes(most_patterns, ues)
        return reserved_bytes

    def compress(self, soundings: Soundings, most_patterns: int | None) -> dict[int, Compressed]:
        """Return the covariances for all BSs that get them compressed, within the sender's budget.

        The budget keeps room for a schedule of `most_patterns`. With None it is for covariances
        alone, as in simulated time.
        """
        network = soundings.network
        links = {bs: self._eigenpairs_and_floor(soundings, bs) for bs in self._compressed}
        if self._budget_bytes is None:
            return fit_budget(network, links, None)
        reserved_bytes = self._reserved_bytes(soundings, most_patterns)
        messages = fit_budget(network, links, self._budget_bytes - reserved_bytes)
        spent_bytes = reserved_bytes + sum(message.nbytes for message in messages.values())
        if spent_bytes > self._budget_bytes:
            all_links = sum(len(self._terms.addressed(sender)) for sender in network.operators)
            needed_bytes = -(-spent_bytes * all_links // len(links))  # rounded up
            raise InputError(
                f"A budget of {self._terms.options.budget_bytes:,} bytes does not hold even "
                f"messages with every link left out: give at least {needed_bytes:,}."
            )
        return messages
