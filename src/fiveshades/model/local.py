"""All operators in one process: what each knows and discloses, by the steps that a RIC takes."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

from fiveshades.basics import Complexes, Ints, ordered_map
from fiveshades.model.estimation import Eigenpairs, Victims, covariance_factors
from fiveshades.model.operator import Soundings, eigenpairs_at
from fiveshades.model.precoding import Knowledge
from fiveshades.model.radio import Drop, Network, Schedule
from fiveshades.model.sharing import Compressed, Detail, Disclosure, Terms, activity_of, disclose


class Operators:
    """`estimate_at` gives all UEs' estimates at a BS: [ue, prb, antenna]."""

    def __init__(
        self,
        network: Network,
        drop: Drop,
        estimate_at: Callable[[int], Complexes],
        threads: int | None,
    ) -> None:
        self.network, self.drop, self._estimate_at = network, drop, estimate_at
        self.ues = [drop.ues_of(network, operator) for operator in network.operators]
        self._threads, self._compressed = threads, dict[object, list[dict[int, Compressed]]]()

    @cached_property
    def soundings(self) -> list[Soundings]:
        """Each operator's."""
        network, serving_bs = self.network, self.drop.serving_bs

        def at(bs: int) -> list[Eigenpairs]:
            estimate = self._estimate_at(bs)
            return [eigenpairs_at(network, bs, serving_bs[own], estimate[own]) for own in self.ues]

        by_bs = list(ordered_map(at, range(len(network.bs_names)), self._threads))
        return [
            Soundings(network, serving_bs[own], [links[operator] for links in by_bs])
            for operator, own in enumerate(self.ues)
        ]

    def compressed(self, terms: Terms) -> list[dict[int, Compressed]]:
        """By sender and BS. Call it once for the terms before threads do."""
        if not terms.needs_eigenpairs:
            return [{} for _ in self.ues]
        if (key := (tuple(terms.shades), terms.options)) not in self._compressed:
            work = ordered_map(lambda own: own.compress(terms), self.soundings, self._threads)
            self._compressed[key] = list(work)
        return self._compressed[key]

    def rate_schedules(self, terms: Terms) -> list[Schedule]:
        """Each operator's, by a rate-aware objective."""
        messages = self.compressed(terms)

        def schedule(operator: int) -> Schedule:
            told = {
                bs: [Disclosure(messages[sender][bs]) for sender in terms.senders(operator)]
                for bs in self.network.stations_of(operator)
            }
            return self.soundings[operator].schedule(terms, told)

        return list(ordered_map(schedule, self.network.operators, self._threads))


class StationView:
    """What one BS is told under any terms, on one set of schedules. Policies share its sums."""

    def __init__(
        self,
        operators: Operators,
        bs: int,
        estimate: Complexes,
        schedules: Sequence[Schedule],
        in_use: Ints,
    ) -> None:
        network = operators.network
        self._operators, self._bs, self._operator = operators, bs, int(network.operator[bs])
        factors = covariance_factors(estimate, network.subbands)
        self._patterns, ues = schedules[self._operator].patterns, operators.ues
        self._own = Victims(factors[ues[self._operator]], self._patterns, in_use[self._operator])

        @cache
        def told(sender: int, detail: Detail, message: Compressed | None) -> tuple[Victims, int]:
            disclosure = Disclosure(
                message or disclose(factors[ues[sender]], per_ue=detail is not Detail.SUM),
                schedules[sender] if detail is Detail.SCHEDULE else None,
                activity_of(schedules[sender]) if detail is Detail.ACTIVITY else None,
            )
            return disclosure.victims(network, in_use[sender]), disclosure.size

        self._told = told

    def told(self, terms: Terms) -> list[tuple[Victims, int]]:
        """Each sender's victims, with the bytes of their covariances."""
        messages = self._operators.compressed(terms)
        return [
            self._told(sender, terms.detail(sender, self._operator), messages[sender].get(self._bs))
            for sender in terms.senders(self._operator)
        ]

    def knowledge(self, terms: Terms, *, honest: bool = False) -> Knowledge:
        """What its RIC hands the BS, or would if it were honest."""
        operators, bs = self._operators, self._bs
        serves = operators.drop.serving_bs[operators.ues[self._operator]] == bs
        heeds = honest or not terms.cheats(self._operator)
        foreign = [victims for victims, _ in self.told(terms) if heeds]
        if not terms.conduct(self._operator, honest=honest).chooses_weights:
            return Knowledge(bs, serves, self._own, foreign)
        soundings = operators.soundings[self._operator]
        own = Victims(soundings.links[bs].padded(), self._patterns)
        return Knowledge(bs, serves, own, foreign, soundings.interference(terms))
