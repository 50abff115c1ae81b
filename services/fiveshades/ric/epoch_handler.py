"""A RIC's work in an epoch: it sounds its UEs, schedules them, and configures its precoders."""

import asyncio
import secrets
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

from fiveshades import wire
from fiveshades.basics import Bools, Ints
from fiveshades.model import Operator
from fiveshades.model.estimation import Covariances, Links
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.radio import Schedule, carry_over
from fiveshades.model.scheduling import compile_search
from fiveshades.model.sharing import Detail, Terms
from fiveshades.model.tuned import TuningState
from fiveshades.ric.broker_client import CALLS_AT_ONCE, BrokerClient, fetch_allowances
from fiveshades.ric.rounds import take_rounds
from fiveshades.ric.soundings import SoundedDrop, sound_drop
from fiveshades.runtime import (
    EXPECTED_ERRORS,
    WAIT_S,
    Node,
    NotReady,
    PerDrop,
    PrecoderClient,
    for_each,
)
from fiveshades.scenario import stations
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest
from fiveshades.wire.v1.types_pb2 import Disclosure


class _WarmStart(NamedTuple):
    """The last schedule, from which the next search begins when UEs have come and gone."""

    patterns: Bools  # [pattern, ue]
    ue_ids: Ints  # [ue]


def _whole_covariances(operator: Operator, bs: int) -> Covariances:
    """Return the covariances for a foreign BS that gets them whole.

    A sum over the whole band is small, and the same under any policy, so it is made once.
    """
    parts = operator.parts
    soundings = operator.soundings
    make = partial(operator.covariances, Links(soundings, bs))
    if parts.discloser.whole[bs] is not Detail.SUM or soundings.network.subbands > 1:
        return make()
    return soundings.once(("sum", type(parts.estimator).__name__, bs), make)


class RicEpochHandler:
    """The part of a RIC that applies each epoch's policy in its operator's network."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sounded_with = cache(lambda denoiser: PerDrop(partial(sound_drop, node, denoiser)))
        self._applied: dict[int, Schedule] = {}  # by epoch: only the last, once it is applied
        self._warm_start: _WarmStart | None = None
        self._sent_ids: dict[int, str] = {}  # by BS, the id of the covariances that it last got
        self._is_compiled = asyncio.Event()
        self._prefetch: asyncio.Task[None] | None = None

    async def compile_scheduler(self) -> None:
        """Compile the scheduler's search, while the other services start and soundings come in."""
        scenario = self._node.options.scenario
        operator = self._node.member.operator
        if not scenario.scheduler.plugin:
            ues = sum(station.ues for station in stations(scenario) if station.operator == operator)
            await asyncio.to_thread(compile_search, ues)
        self._is_compiled.set()

    async def apply(self, epoch: Epoch) -> None:
        """Take the operator's steps, and carry what each gives to the broker or a precoder."""
        node = self._node
        method = node.method_in(epoch)
        self._applied = {}
        if self._prefetch:
            self._prefetch.cancel()
            self._prefetch = None  # its traceback would hold the last drop
        allowances = await fetch_allowances(node, epoch.number, method.terms)
        denoiser = method.denoisers[node.member.operator]
        drop = await self._sounded_with(denoiser).get(epoch, node.oracle_instance)
        operator = Operator(method.parts[node.member.operator], drop.soundings)
        if method.denoises or operator.parts.discloser.whole:
            await drop.fetch_foreign()
        if method.policy.options.has_rounds:
            schedule = await self._tune(epoch, method.terms, operator)
        else:
            schedule = await self._take_steps(
                epoch, method.terms, operator, drop.ue_ids, allowances
            )
        self._applied = {epoch.number: schedule}
        node.changed.fire()
        node.log.info(
            "applied %s: %d UEs in %d patterns",
            method.terms.shades[node.member.operator],
            len(drop.ue_ids),
            len(schedule.shares),
        )
        self._prefetch = asyncio.create_task(self._prefetch_foreign(drop))

    async def _take_steps(
        self,
        epoch: Epoch,
        terms: Terms,
        operator: Operator,
        ue_ids: Ints,
        allowances: Mapping[int, InterferenceAllowance],
    ) -> Schedule:
        """Disclose, schedule and configure the precoders, and return the schedule."""
        node = self._node
        broker = BrokerClient(node, epoch.number, terms, operator.known)
        await broker.publish_compressed(await asyncio.to_thread(operator.compress))
        schedule = await self._schedule(epoch, operator, ue_ids, broker)
        await broker.publish_timing(*operator.timing(schedule))
        whole_recipients = operator.parts.discloser.whole
        await broker.publish_whole(whole_recipients, partial(_whole_covariances, operator))

        async def configure(bs: int) -> None:
            disclosures = operator.heeded(await broker.fetch(bs))
            await self._configure(epoch, operator, bs, schedule, disclosures, allowances.get(bs))

        await self._at_own_stations(configure)
        return schedule

    async def _tune(self, epoch: Epoch, terms: Terms, operator: Operator) -> Schedule:
        """Take the rounds of `tuned`, configure the precoders, and return the schedule."""
        node = self._node
        with node.metrics.work.labels("rounds").time():
            tuned = await take_rounds(node, epoch, terms, operator)

        async def configure(bs: int) -> None:
            messages = tuned.foreign.get(bs, ())
            disclosures = [Disclosure(**wire.covariance_fields(message)) for message in messages]
            await self._configure(
                epoch, operator, bs, tuned.schedule, disclosures, None, tuned.state
            )

        await self._at_own_stations(configure)
        return tuned.schedule

    async def _at_own_stations(self, call: Callable[[int], Coroutine[Any, Any, None]]) -> None:
        network = self._node.network
        stations = network.stations_of(self._node.member.operator)
        await for_each(call, stations, CALLS_AT_ONCE[network.engine])

    async def applied_schedule(self, epoch: int) -> Schedule:
        """Return an epoch's schedule, once the operator's precoders are configured."""
        await self._node.at_epoch(epoch)
        if not await self._node.changed.until(lambda: epoch in self._applied, WAIT_S):
            raise NotReady("the policy is being applied")
        return self._applied[epoch]

    async def _schedule(
        self, epoch: Epoch, operator: Operator, ue_ids: Ints, broker: BrokerClient
    ) -> Schedule:
        """Find the operator's schedule, after fetching any covariances that the scheduler needs."""
        foreign = {
            bs: list(map(wire.disclosure_from_proto, await broker.fetch_covariances(bs)))
            for bs in operator.consulted
        }
        # A fresh drop has no warm start, so that its schedule is the one that `fiveshades run`
        # finds.
        previous = None
        if epoch.turnover and self._warm_start:
            previous = carry_over(self._warm_start.patterns, self._warm_start.ue_ids, ue_ids)
        kind = "cold" if previous is None else "warm"
        if foreign:
            kind = "rate-aware"
        timer = self._node.metrics.work.labels(f"{kind} schedule").time()
        await self._is_compiled.wait()
        schedule = await asyncio.to_thread(operator.schedule, foreign, previous, timer)
        if not foreign:
            self._warm_start = _WarmStart(schedule.patterns, ue_ids)
        return schedule

    async def _configure(
        self,
        epoch: Epoch,
        operator: Operator,
        bs: int,
        schedule: Schedule,
        disclosures: Sequence[Disclosure],
        allowance: InterferenceAllowance | None,
        tuning: TuningState | None = None,
    ) -> None:
        """Hand a precoder its CSI. It gets the operator's own covariances only if it lacks them."""
        soundings = operator.soundings
        csi = await asyncio.to_thread(
            operator.configure, Links(soundings, bs), schedule.patterns, (), tuning
        )
        # The id is random, and stays the same while one drop's soundings give the same covariances.
        kind = type(operator.parts.estimator).__name__, operator.parts.weak_sounding_db
        covariances_id = soundings.once(kind, secrets.token_hex)
        make_request = partial(
            ConfigureRequest,
            epoch=epoch.number,
            covariances_id=covariances_id,
            serves=csi.serves.tolist(),
            schedule=wire.schedule_to_proto(Schedule(csi.own.patterns, schedule.shares)),
            disclosures=disclosures,
            interference=csi.interference.tolist(),
            duty=wire.allowance_to_proto(allowance),
            reports=wire.reports_to_proto(csi.reports),
            tuning=wire.tuning_to_bytes(csi.tuning),
        )
        precoder = PrecoderClient(self._node, bs)
        if self._sent_ids.get(bs) == covariances_id:
            answer = await precoder.configure(make_request())
            if not answer.lacks_covariances:
                return
        request = make_request(**wire.covariance_fields(csi.own.covariances, triangular=False))
        await precoder.configure(request)
        self._sent_ids[bs] = covariances_id

    async def _prefetch_foreign(self, drop: SoundedDrop) -> None:
        """Fetch the soundings that this epoch did not need, once the epoch has its result."""
        await self._node.changed.until(lambda: self._node.epoch.status == Epoch.STATUS_APPLIED)
        with suppress(*EXPECTED_ERRORS):  # an epoch that needs them asks again
            await drop.fetch_foreign()
