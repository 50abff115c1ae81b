"""All operators in one process. This stands in for the broker, and shares work among policies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once, ordered_map, serial_blas
from fiveshades.model.estimation import (
    CovarianceDenoiser,
    Eigenpairs,
    Links,
    SketchedSounding,
    Soundings,
    Victims,
)
from fiveshades.model.evaluation import ProbeChannels
from fiveshades.model.incumbents import IncumbentGainMap, LocalApportionment
from fiveshades.model.method import Method
from fiveshades.model.operator import BaseStation, Operator
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import Drop, Network, Pilots, Reports, Schedule, hears_alike
from fiveshades.model.sharing import Compressed, Detail, Disclosure, Policy
from fiveshades.model.snapshot.rounds import LocalRounds, TunedOperators


class LocalOperators:
    """The operators of one drop, under any number of policies. Each step is taken only once.

    Args:
        estimate_at: Gives a BS's estimates [ue, prb, antenna] of the UEs that it knows of some.
        gain_maps_at: Gives a BS's gain map toward each incumbent.
        reports_of: Gives an operator's reports, on a split band or not, if UEs report.
        probe_channels: Those on which UEs measure the trial beams of the method `tuned`.
        sketched_at: Gives a BS's sounding of one operator, if sketches are not made from estimates.
    """

    def __init__(
        self,
        network: Network,
        drop: Drop,
        estimate_at: Callable[[int, slice | Ints, Pilots], Complexes],
        threads: int | None,
        gain_maps_at: Callable[[int], Sequence[IncumbentGainMap]] = lambda _: (),
        reports_of: Callable[[int, bool], Reports] | None = None,
        probe_channels: ProbeChannels | None = None,
        sketched_at: Callable[[int, int, Pilots], SketchedSounding] | None = None,
    ) -> None:
        self._sketched_at = sketched_at
        self._probe_channels = probe_channels
        self.network = network
        self.drop = drop
        self._estimate_at = estimate_at
        self._reports_of = reports_of
        self._threads = threads
        self._once = Once()
        self.apportionment = LocalApportionment(gain_maps_at)
        self.ues = [drop.ues_of(network, operator) for operator in network.operators]
        # What `denoise` gives for every BS, once this process or another has made that.
        self.denoised: dict[CovarianceDenoiser, list[dict[int, Eigenpairs]]] = {}
        # These are called after each BS's denoising, and after each round of `tuned`.
        self.on_denoised: Callable[[], None] = lambda: None
        self.on_round: Callable[[], None] = lambda: None

    def _known(self, bs: int, operator: int) -> Ints:
        """Return the UEs of an operator that a BS knows."""
        return np.arange(len(self.drop.ids))[self.drop.known(bs, self.ues[operator])]

    def _eigenpairs(self, denoiser: CovarianceDenoiser, bs: int, ues: Ints) -> Eigenpairs:
        """Return the eigenpairs of some UEs of one operator at a BS."""
        return denoiser.eigenpairs(
            self.network,
            self.drop.serving_bs[ues],
            bs,
            lambda pilots, among: self._estimate_at(bs, ues[among], pilots),
            self.drop.speeds_mps(ues),
        )

    def denoise(self, denoiser: CovarianceDenoiser, bs: int) -> dict[int, Eigenpairs]:
        """Return the eigenpairs at a BS, by operator. On a split band it sounds only its own."""
        network = self.network
        operators = [int(network.operator[bs])] if denoiser.split_band else network.operators
        return {
            operator: self._eigenpairs(denoiser, bs, self._known(bs, operator))
            for operator in operators
        }

    def _denoise_changes(
        self, denoiser: CovarianceDenoiser, on_shared_band: list[dict[int, Eigenpairs]], bs: int
    ) -> dict[int, Eigenpairs]:
        """Return `denoise` on a split band, where only UEs that met a rival's pilot can differ."""
        network = self.network
        drop = self.drop
        operator = int(network.operator[bs])
        pairs = on_shared_band[bs][operator]
        known = self._known(bs, operator)
        all_pilots = denoiser.pilots(network)
        alike = [hears_alike(network, drop, each, Pilots(each.past)) for each in all_pilots]
        changed = np.flatnonzero(~np.all(alike, axis=0)[known])
        if not len(changed):
            return {operator: pairs}
        anew = self._eigenpairs(denoiser, bs, known[changed])
        return {operator: pairs.with_victims(changed, anew)}

    def _denoise_all(self, denoiser: CovarianceDenoiser) -> list[dict[int, Eigenpairs]]:
        """Return `denoise` of every BS. Whoever needs some needs all, so one pass makes them."""
        if denoiser not in self.denoised:
            at_bs: Callable[[int], dict[int, Eigenpairs]] = partial(self.denoise, denoiser)
            if on_shared_band := self.denoised.get(replace(denoiser, split_band=False)):
                at_bs = partial(self._denoise_changes, denoiser, on_shared_band)
            stations = range(len(self.network.bs_names))
            by_bs = []
            for eigenpairs in ordered_map(at_bs, stations, self._threads):
                by_bs.append(eigenpairs)
                self.on_denoised()
            self.denoised[denoiser] = by_bs
        return self.denoised[denoiser]

    def soundings(self, denoiser: CovarianceDenoiser) -> list[Soundings]:
        """Return each operator's soundings of its UEs."""
        latest_pilots = denoiser.pilots(self.network)[0]

        def denoised() -> list[dict[int, Eigenpairs]]:
            return self._once(("denoised", denoiser), partial(self._denoise_all, denoiser))

        def soundings_of(operator: int) -> Soundings:
            ues = self.ues[operator]
            sketched_at = self._sketched_at
            return Soundings(
                self.network,
                self.drop.serving_bs[ues],
                lambda bs: self._estimate_at(bs, ues, latest_pilots),
                lambda bs: denoised()[bs][operator],
                known=self.drop.known_among(ues),
                sketched_at=sketched_at and (lambda bs: sketched_at(bs, operator, latest_pilots)),
                reports=self._reports_of
                and partial(self._reports_of, operator, denoiser.split_band),
            )

        return self._once(denoiser, lambda: list(map(soundings_of, self.network.operators)))

    def under(self, method: Method) -> list[Operator]:
        """Return the operators under one policy."""
        denoisers = enumerate(method.denoisers)
        soundings = [self.soundings(denoiser)[operator] for operator, denoiser in denoisers]
        return self._once(method.policy, lambda: list(map(Operator, method.parts, soundings)))

    def tuned(self, method: Method) -> TunedOperators:
        """Return the outcome of the rounds, under a method that has them."""

        def run() -> TunedOperators:
            assert self._probe_channels
            map_cells = partial(ordered_map, threads=self._threads)
            with serial_blas():
                rounds = [
                    operator.rounds(method.terms, map_cells) for operator in self.under(method)
                ]
                driver = LocalRounds(method.terms, self._probe_channels, self._threads)
                return driver.run(rounds, self.on_round)

        return self._once(("tuned", method.policy), run)

    def forget(self, policy: Policy) -> None:
        """Drop the outcome of a policy's rounds, so that they are taken again."""
        self._once.forget(("tuned", policy), ("schedules", policy))

    def compressed(self, method: Method) -> list[dict[int, Compressed]]:
        """Return the compressed covariances, by sender and BS. No mu or xi changes them."""
        if method.policy.options.has_rounds:
            return self.tuned(method).delivered
        work = ordered_map(Operator.compress, self.under(method), self._threads)
        return self._once((method.policy.shade, method.policy.options), lambda: list(work))

    def schedule(self, method: Method, operator: int) -> Schedule:
        """Return one operator's schedule, after handing it the disclosures that it consults."""
        if method.policy.options.has_rounds:
            return self.tuned(method).by_operator[operator].schedule
        compressed = self.compressed(method)
        operators = self.under(method)
        foreign = {
            bs: [
                Disclosure(compressed[sender][bs], known=operators[sender].known(bs))
                for sender in method.terms.senders(operator)
            ]
            for bs in operators[operator].consulted
        }
        return operators[operator].schedule(foreign)

    def schedules(self, method: Method) -> list[Schedule]:
        """Return each operator's schedule."""
        self.compressed(method)  # first, as it has threads of its own
        work = ordered_map(partial(self.schedule, method), self.network.operators, self._threads)
        return self._once(("schedules", method.policy), lambda: list(work))


class DeliveredDisclosure(NamedTuple):
    """One operator's disclosure, as a foreign BS receives it."""

    victims: Victims
    size_bytes: int  # of the covariances


class LocalStation:
    """One BS under any policies that have one denoiser and one set of schedules.

    Those policies share the BS's sums of covariances.

    Args:
        estimate: [ue, prb, antenna], the latest of the UEs that the BS knows, if at hand.
        in_use: [operator, state], the only patterns that will be asked for.
    """

    def __init__(
        self,
        operators: LocalOperators,
        denoiser: CovarianceDenoiser,
        bs: int,
        estimate: Complexes | None,
        schedules: Sequence[Schedule],
        in_use: Ints,
    ) -> None:
        self.bs = bs
        self.operator = int(operators.network.operator[bs])
        self._operators = operators
        self._schedules = schedules
        self._in_use = in_use
        self._links = [  # by operator
            Links(
                soundings, bs, None if estimate is None else estimate[operators.drop.place(bs, ues)]
            )
            for soundings, ues in zip(operators.soundings(denoiser), operators.ues, strict=True)
        ]
        self._once = Once()

    def _disclosure_from(self, method: Method, sender: int) -> DeliveredDisclosure:
        """Return one operator's disclosure. Policies that disclose alike get the same object."""
        operator = self._operators.under(method)[sender]
        detail = method.terms.detail(sender, self.operator)
        compressed = self._operators.compressed(method)[sender].get(self.bs)

        def deliver() -> DeliveredDisclosure:
            schedule, activity = operator.timing(self._schedules[sender])
            disclosure = Disclosure(
                compressed or operator.covariances(self._links[sender]),
                schedule if detail is Detail.SCHEDULE else None,
                activity if detail is Detail.ACTIVITY else None,
                operator.known(self.bs),
            )
            victims = disclosure.victims(method.network, self.bs, self._in_use[sender])
            return DeliveredDisclosure(victims, disclosure.size)

        return self._once((sender, detail, compressed), deliver)

    def disclosed(self, method: Method) -> list[DeliveredDisclosure]:
        """Return the disclosures that the BS receives, in the order of `Terms.senders`."""
        senders = method.terms.senders(self.operator)
        return [self._disclosure_from(method, sender) for sender in senders]

    def has_rows(self, method: Method) -> dict[int, Bools]:
        """Return `Compressed.has_rows` of each compressed disclosure to the BS, by its sender."""
        by_sender = enumerate(self._operators.compressed(method))
        return {
            sender: by_bs[self.bs].has_rows() for sender, by_bs in by_sender if self.bs in by_bs
        }

    def beams(
        self, method: Method, patterns: Ints, foreign: Sequence[Victims] | None = None
    ) -> Beams:
        """Return the beams for `patterns`, as `BaseStation.beams_for_patterns` takes them.

        `foreign` takes the place of what the other operators here would disclose.
        """
        operator = self._operators.under(method)[self.operator]
        if foreign is None:
            foreign = [disclosure.victims for disclosure in self.disclosed(method)]
        schedule = self._schedules[self.operator]
        tuning = None
        if method.policy.options.has_rounds:
            tuning = self._operators.tuned(method).by_operator[self.operator].state
        csi = operator.configure(self._links[self.operator], schedule.patterns, foreign, tuning)
        # Policies with one estimator get the same `Victims`, which remembers its sums.
        own_victims = partial(replace, csi.own, in_use=self._in_use[self.operator])
        csi = replace(csi, own=self._once(operator.parts.estimator, own_victims))
        if method.policy.options.protect:
            allowances = self._operators.apportionment.allowances(method.terms, self.operator)
            csi = replace(csi, allowance=allowances[self.bs])
        # The precoder comes from `method` and not from `operator`. Methods with one policy share
        # their `Operator`s, though only one of them may have a plug-in.
        return BaseStation(method, csi).beams_for_patterns(patterns)
