"""All operators in one process. This stands in for the broker, and shares work among policies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from fiveshades.basics import Complexes, Ints, Once, ordered_map
from fiveshades.model.estimation import CovarianceDenoiser, Eigenpairs, Links, Soundings, Victims
from fiveshades.model.incumbents import IncumbentGainMap, LocalApportionment
from fiveshades.model.method import Method
from fiveshades.model.operator import BaseStation, Operator
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Drop, Network, Pilots, Schedule
from fiveshades.model.sharing import Compressed, Detail, Disclosure


class LocalOperators:
    """One drop. `estimate_at` gives some UEs' estimates at a BS, if it knows them.

    `sights_at` gives what a BS's map shows of the incumbents.
    """

    def __init__(
        self,
        network: Network,
        drop: Drop,
        estimate_at: Callable[[int, slice, Pilots], Complexes],
        threads: int | None,
        sights_at: Callable[[int], Sequence[IncumbentGainMap]] = lambda _: (),
    ) -> None:
        self.network, self.drop, self._estimate_at = network, drop, estimate_at
        self._threads, self._once = threads, Once()
        self.division = LocalApportionment(sights_at)
        self.ues = [drop.ues_of(network, operator) for operator in network.operators]
        # What `denoise` gives for every BS, where another process has made that.
        self.denoised: dict[CovarianceDenoiser, list[dict[int, Eigenpairs]]] = {}

    def denoise(self, hearing: CovarianceDenoiser, bs: int) -> dict[int, Eigenpairs]:
        """By operator. On a split band a BS hears only its own."""
        network, drop, ues = self.network, self.drop, self.ues
        group = [int(network.operator[bs])] if hearing.split_band else network.operators
        sounded, pairs = slice(ues[group[0]].start, ues[group[-1]].stop), {}
        heard = [self._estimate_at(bs, sounded, each) for each in hearing.pilots(network)]
        first = drop.place(bs, sounded).start
        for operator in group:
            own, known = drop.place(bs, ues[operator]), drop.known(bs, ues[operator])
            estimates = [each[own.start - first : own.stop - first] for each in heard]
            pairs[operator] = hearing.eigenpairs(
                network, drop.serving_bs[known], bs, estimates, drop.speeds_mps(known)
            )
        return pairs

    def soundings(self, hearing: CovarianceDenoiser) -> list[Soundings]:
        """Each operator's."""
        network, drop, latest = self.network, self.drop, hearing.pilots(self.network)[0]

        def denoise_all() -> list[dict[int, Eigenpairs]]:
            """Whoever needs some needs all, so all are made in one pass over the BSs."""
            stations = range(len(network.bs_names))
            every = ordered_map(partial(self.denoise, hearing), stations, self._threads)
            return self.denoised.get(hearing) or list(every)

        def sound(operator: int, own: slice) -> Soundings:
            return Soundings(
                network,
                drop.serving_bs[own],
                lambda bs: self._estimate_at(bs, own, latest),
                lambda bs: self._once(("denoised", hearing), denoise_all)[bs][operator],
                known=drop.known_among(own),
            )

        return self._once(hearing, lambda: [sound(o, own) for o, own in enumerate(self.ues)])

    def under(self, method: Method) -> list[Operator]:
        """The operators under one policy."""
        soundings = self.soundings(method.denoiser)
        return self._once(method.policy, lambda: list(map(Operator, method.parts, soundings)))

    def compressed(self, method: Method) -> list[dict[int, Compressed]]:
        """By sender and BS. They are the same for any mu and xi."""
        work = ordered_map(Operator.compress, self.under(method), self._threads)
        return self._once((method.policy.shade, method.policy.options), lambda: list(work))

    def schedule(self, method: Method, operator: int) -> Schedule:
        """One operator's."""
        messages, under = self.compressed(method), self.under(method)
        senders = method.terms.senders(operator)
        foreign = {
            bs: [Disclosure(messages[o][bs], known=under[o].known(bs)) for o in senders]
            for bs in under[operator].consulted
        }
        return under[operator].schedule(foreign)

    def schedules(self, method: Method) -> list[Schedule]:
        """Each operator's."""
        self.compressed(method)  # first, as it has threads of its own
        work = ordered_map(partial(self.schedule, method), self.network.operators, self._threads)
        return self._once(("schedules", method.policy), lambda: list(work))


class LocalStation:
    """One BS, under any policies with one hearing and one set of schedules. They share its sums.

    `estimate` is the latest of the UEs that it knows. Only the patterns `in_use` [operator, state]
    are asked for.
    """

    def __init__(
        self,
        operators: LocalOperators,
        hearing: CovarianceDenoiser,
        bs: int,
        estimate: Complexes,
        schedules: Sequence[Schedule],
        in_use: Ints,
    ) -> None:
        self._operators, self._schedules, self._in_use = operators, schedules, in_use
        self.bs, self.operator = bs, int(operators.network.operator[bs])
        places = (operators.drop.place(bs, own) for own in operators.ues)
        pairs = zip(operators.soundings(hearing), places, strict=True)
        self._links = [Links(soundings, bs, estimate[own]) for soundings, own in pairs]
        self._once = Once()

    def _receive(self, method: Method, sender: int) -> tuple[Victims, int]:
        operator = self._operators.under(method)[sender]
        detail = method.terms.detail(sender, self.operator)
        message = self._operators.compressed(method)[sender].get(self.bs)

        def receive() -> tuple[Victims, int]:
            schedule, activity = operator.timing(self._schedules[sender])
            disclosure = Disclosure(
                message or operator.covariances(self._links[sender]),
                schedule if detail is Detail.SCHEDULE else None,
                activity if detail is Detail.ACTIVITY else None,
                operator.known(self.bs),
            )
            victims = disclosure.victims(method.network, self.bs, self._in_use[sender])
            return victims, disclosure.size

        return self._once((sender, detail, message), receive)

    def disclosed(self, method: Method) -> list[tuple[Victims, int]]:
        """Each sender's victims, with the bytes of their covariances."""
        return [self._receive(method, sender) for sender in method.terms.senders(self.operator)]

    def beams(self, method: Method, cases: Ints, foreign: Sequence[Victims] | None = None) -> Beams:
        """Form beams for cases as `BaseStation.beams_for_patterns` takes them.

        `foreign` takes the place of what the other operators here would disclose.
        """
        me, operator = self.operator, self._operators.under(method)[self.operator]
        if foreign is None:
            foreign = [victims for victims, _ in self.disclosed(method)]
        knowledge = operator.configure(self._links[me], self._schedules[me].patterns, foreign)
        own = partial(replace, knowledge.own, in_use=self._in_use[me])
        shared = replace(knowledge, own=self._once(operator.parts.estimator, own))
        if method.policy.options.protect:
            shared = replace(
                shared, allowance=self._operators.division.duties(method.terms, me)[self.bs]
            )
        # Methods with one policy share their `Operator`s, but one of them may have a plug-in.
        return BaseStation(method, shared).beams_for_patterns(cases)
