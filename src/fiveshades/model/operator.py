"""The steps of an operator and of a base station, numbered in the order they are taken.

A single drop (`snapshot`), simulated time (`timeline`) and the services all take these steps.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import Covariances, Links, Soundings, Victims, victims_of
from fiveshades.model.method import Method, Parts
from fiveshades.model.precoding import Beamformer, Beams, BsCsi
from fiveshades.model.radio import Reports, Schedule
from fiveshades.model.sharing import Compressed, Disclosure, Terms
from fiveshades.model.tuned import PRIVATE, MapCells, OperatorRounds, Priced, TuningState

T = TypeVar("T")


def bs_csi(
    parts: Parts,
    bs: int,
    serves: Bools,
    own: Victims,
    foreign: Sequence[Victims],
    interference: Reals,
    reports: Reports | None = None,
    tuning: TuningState | None = None,
) -> BsCsi:
    """Return what one BS may use, from what its RIC hands it."""
    return BsCsi(
        bs=bs,
        power_w=parts.power_w[bs],
        serves=serves,
        spares=serves | parts.spares_other_cells,
        own=own,
        foreign=foreign,
        interference=interference,
        calibration_leakage=parts.calibration_leakage,
        band_part=parts.band_part,
        reports=reports,
        private_share=float(tuning.zone_shares[PRIVATE]) if tuning else parts.private_share,
        tuning=tuning,
    )


class Operator:
    """One operator on one set of soundings, under one policy."""

    def __init__(self, parts: Parts, soundings: Soundings) -> None:
        self.parts = parts
        self.soundings = soundings
        self._interference = cache(lambda: parts.estimator.interference(soundings))
        # Its BSs whose foreign covariances it has to see before it can schedule.
        self.consulted = list(parts.power_w) if parts.scheduler.consults_foreign else []

    def compress(self, *, budget_has_schedule: bool = True) -> dict[int, Compressed]:
        """1. Return the covariances that cross compressed, by foreign BS. They need no schedule."""
        most_patterns = None
        if budget_has_schedule:
            most_patterns = self.parts.scheduler.most_patterns(len(self.soundings.serving_bs))
        return self.parts.discloser.compress(self.soundings, most_patterns)

    def schedule(
        self,
        foreign: Mapping[int, Sequence[Disclosure]],
        previous: Bools | None = None,
        meter: AbstractContextManager[Any] | None = None,
        has_data: Bools | None = None,
    ) -> Schedule:
        """2. Return the operator's schedule, from what was disclosed to the `consulted` BSs.

        `previous` and `has_data` are passed on to the `UeScheduler`. The context `meter` is entered
        only if the scheduler really runs, and not for a cached schedule.
        """
        soundings = self.soundings
        scheduler = self.parts.scheduler
        unscheduled = np.ones((0, len(soundings.serving_bs)), dtype=bool)

        def csi_of(bs: int) -> BsCsi:
            victims = [disclosure.victims(soundings.network, bs) for disclosure in foreign[bs]]
            return self.configure(Links(soundings, bs), unscheduled, victims)

        def solve() -> Schedule:
            with meter or nullcontext():
                return scheduler(soundings, map(csi_of, self.consulted), previous, has_data)

        if has_data is not None:
            return solve()
        schedule = solve() if self.consulted else soundings.once(scheduler, solve)
        return schedule.in_both_zones(self.parts.private_share)

    def rounds(self, terms: Terms, map_cells: MapCells = map) -> OperatorRounds:
        """Return the rounds that take the place of steps 1 to 5 under the method `tuned`."""
        soundings = self.soundings
        precoder = self.parts.precoder
        assert isinstance(precoder, Priced)
        unscheduled = np.ones((0, len(soundings.serving_bs)), dtype=bool)

        def csi_at(bs: int) -> BsCsi:
            return self.configure(Links(soundings, bs), unscheduled)

        return OperatorRounds(terms, precoder.conduct, soundings, csi_at, map_cells)

    def timing(self, schedule: Schedule) -> tuple[Schedule | None, Reals | None]:
        """3. Return the schedule and each UE's activity, with None for what is not disclosed."""
        return self.parts.discloser.timing(schedule)

    def covariances(self, links: Links) -> Covariances:
        """4. Return the covariances that cross whole, for a BS in `parts.discloser.whole`."""
        return self.parts.discloser.covariances(links)

    def known(self, bs: int) -> Bools | None:
        """Return which UEs [ue] a BS gets covariances of, or None for all UEs or for a sum."""
        return self.parts.discloser.known(self.soundings, bs)

    def heeded(self, disclosed: Sequence[T]) -> Sequence[T]:
        """5. Return the others' disclosures to pass on to a BS: all, or none if it cheats."""
        return disclosed if self.parts.heeds_others else []

    def configure(
        self,
        links: Links,
        patterns: Bools,
        foreign: Sequence[Victims] = (),
        tuning: TuningState | None = None,
    ) -> BsCsi:
        """6. Return the CSI that the operator hands the BS `links.bs`.

        `tuning` has all of the operator's UEs, as its rounds have left them.
        """
        bs = links.bs
        soundings = self.soundings
        known = soundings.known(bs)
        interference = self._interference()
        covariances = self.parts.estimator.covariances(links)
        weak, reported_rows = soundings.fallback(bs, self.parts.weak_sounding_db)
        if len(weak):
            covariances = covariances.with_single_rows(weak, reported_rows)
        own = victims_of(covariances, patterns[:, known])
        if len(interference):
            interference = interference[known]
        csi = bs_csi(
            self.parts,
            bs,
            soundings.serves(bs),
            own,
            self.heeded(foreign),
            interference,
            soundings.reports(bs),
            tuning.take(known) if tuning else None,
        )
        return replace(csi, known=soundings.subset(bs))


class BaseStation:
    """One BS with the CSI that its RIC handed it. Making one does the precoder's slow work."""

    def __init__(self, method: Method, csi: BsCsi) -> None:
        self.csi = csi
        self._follows_passes = method.terms.follows_passes
        parts = method.parts[method.network.operator[csi.bs]]
        self._beamformer: Beamformer = parts.precoder(method.network, csi)

    def beams_for_patterns(self, patterns: Ints) -> Beams:
        """7. Return the beams for patterns of the schedules, as `BsCsi.scheduled` takes them.

        If beams follow the satellites' passes, the last column is each allocation's moment.
        """
        if self._follows_passes:
            return self._beamformer(self.csi.scheduled(patterns[:, :-1], patterns[:, -1]))
        return self._beamformer(self.csi.scheduled(patterns))

    def beams_for_step(self, active: Bools, foreign_active: Sequence[Bools], moment: int) -> Beams:
        """7. Return the beams for any set of active UEs, in a schedule or not.

        `foreign_active` has a mask for each foreign operator whose schedule the BS has. Under
        a private share, the second allocation is that of the private zone.
        """
        masks = iter(foreign_active)
        tables = [active[None]]
        for victims in self.csi.foreign:
            tables.append(next(masks)[None] if victims.scheduled else victims.patterns)
        is_private = np.array([False, True] if self.csi.private_share else [False])
        patterns = np.zeros((len(is_private), len(tables)), dtype=int)
        moments = np.full(len(is_private), moment)
        return self._beamformer(self.csi.allocate(tables, patterns, moments, is_private))
