"""An operator's RIC: it sounds its UEs, schedules them, and configures its precoders."""

import asyncio
import secrets
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial

from fiveshades import wire
from fiveshades.basics import Bools, Ints
from fiveshades.model import Operator
from fiveshades.model.estimation import Covariances, Links
from fiveshades.model.incumbents import InterferenceAllowance
from fiveshades.model.radio import Schedule, carry_over
from fiveshades.model.scheduling import compile_search
from fiveshades.model.sharing import Detail
from fiveshades.ric.broker_client import CALLS_AT_ONCE, BrokerClient
from fiveshades.ric.duties import fetch_duties
from fiveshades.ric.listener import Heard, listen
from fiveshades.ric.stepping import SteppingRic
from fiveshades.runtime import EXPECTED, WAIT_S, Context, Node, NotReady, Options, PerDrop, for_each
from fiveshades.scenario import method_of, precoder_name, stations
from fiveshades.wire.v1 import ric_pb2_grpc
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest, ScheduleResponse
from fiveshades.wire.v1.types_pb2 import Disclosure


def _covariances(operator: Operator, bs: int) -> Covariances:
    """For a foreign BS. A sum is small, and the same under any policy, so it is made once."""
    parts, soundings = operator.parts, operator.soundings
    make = partial(operator.covariances, Links(soundings, bs))
    if parts.discloser.whole[bs] is not Detail.SUM or soundings.network.subbands > 1:
        return make()
    return soundings.once(("sum", type(parts.estimator).__name__, bs), make)


class Ric(SteppingRic):
    """Applies each epoch's policy in one operator's network."""

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._network = node.network
        self._heard = cache(lambda hearing: PerDrop(partial(listen, node, hearing)))
        self._applied = ScheduleResponse()
        self._columns: tuple[Bools, Ints] | None = None  # the last patterns, and their UEs' ids
        self._given: dict[int, str] = {}  # by BS, the id of the covariances that it was last sent
        self._compiled = asyncio.Event()
        self._ahead: asyncio.Task[None] | None = None

    async def compile(self) -> None:
        """While the other services start, and the soundings come in."""
        scenario, operator = self._node.options.scenario, self._node.member.operator
        if not scenario.scheduler.plugin:
            ues = sum(station.ues for station in stations(scenario) if station.operator == operator)
            await asyncio.to_thread(compile_search, ues)
        self._compiled.set()

    async def _schedule(
        self, epoch: Epoch, operator: Operator, ids: Ints, broker: BrokerClient
    ) -> Schedule:
        foreign = {
            bs: list(map(wire.disclosure_from_proto, await broker.fetch_covariances(bs)))
            for bs in operator.consulted
        }
        # A fresh drop starts cold, so that its schedule is the one that `run` finds.
        previous = carry_over(*self._columns, ids) if epoch.turnover and self._columns else None
        step = "rate-aware" if foreign else "cold" if previous is None else "warm"
        meter = self._node.meters.work.labels(f"{step} schedule").time()
        await self._compiled.wait()
        schedule = await asyncio.to_thread(operator.schedule, foreign, previous, meter)
        if not foreign:
            self._columns = schedule.patterns, ids
        return schedule

    async def _configure(
        self,
        epoch: Epoch,
        operator: Operator,
        bs: int,
        schedule: Schedule,
        disclosures: Sequence[Disclosure],
        duty: InterferenceAllowance | None,
    ) -> None:
        """The operator's own covariances go to a precoder once, and not in every epoch."""
        soundings, peers = operator.soundings, self._node.peers
        configure = await asyncio.to_thread(
            operator.configure, Links(soundings, bs), schedule.patterns
        )
        request = ConfigureRequest(
            epoch=epoch.number,
            covariances_id=soundings.once(
                type(operator.parts.estimator).__name__, secrets.token_hex
            ),
            serves=configure.serves.tolist(),
            schedule=wire.schedule_to_proto(Schedule(configure.own.patterns, schedule.shares)),
            disclosures=disclosures,
            interference=configure.interference.tolist(),
            duty=wire.allowance_to_proto(duty),
        )
        name = precoder_name(self._network.bs_names[bs])
        call = partial(peers.call, name, PrecoderStub(peers.channel(name)).Configure, request)
        if self._given.get(bs) == request.covariances_id and not (await call()).lacks_covariances:
            return
        if configure.own.sketch:
            request.sketch.CopyFrom(wire.sketch_to_proto(configure.own.sketch))
        else:
            request.factors.CopyFrom(wire.array_to_proto(configure.own.factors))
        await call()
        self._given[bs] = request.covariances_id

    async def apply(self, epoch: Epoch) -> None:
        """Take the operator's steps, and carry what each gives to the broker or a precoder."""
        node = self._node
        method = method_of(node.options.scenario, wire.policy_from_proto(epoch))
        self._applied = ScheduleResponse()
        if self._ahead:
            self._ahead.cancel()
            self._ahead = None  # its traceback would hold the last drop
        duties = await fetch_duties(node, epoch.number, method.terms)
        heard = await self._heard(method.denoiser).get(epoch, node.oracle_instance)
        soundings, ids = heard.soundings, heard.ids
        operator = Operator(method.parts[node.member.operator], soundings)
        if method.denoises or operator.parts.discloser.whole:
            await heard.finish()
        broker = BrokerClient(node, epoch.number, method.terms, operator.known)

        await broker.publish_compressed(await asyncio.to_thread(operator.compress))
        schedule = await self._schedule(epoch, operator, ids, broker)
        await broker.publish_timing(*operator.timing(schedule))
        await broker.publish_whole(operator.parts.discloser.whole, partial(_covariances, operator))

        async def configure(bs: int) -> None:
            disclosures = operator.heeded(await broker.fetch(bs))
            await self._configure(epoch, operator, bs, schedule, disclosures, duties.get(bs))

        await for_each(configure, self._network.stations_of(soundings.operator), CALLS_AT_ONCE)
        self._applied = ScheduleResponse(
            epoch=epoch.number,
            schedule=wire.schedule_to_proto(schedule),
            min_service=schedule.min_service,
            proven_gap=schedule.proven_gap,
        )
        node.changed.fire()
        shade = method.terms.shades[soundings.operator]
        node.log.info("applied %s: %d UEs in %d patterns", shade, len(ids), len(schedule.shares))
        self._ahead = asyncio.create_task(self._listen_ahead(heard))

    async def _listen_ahead(self, heard: Heard) -> None:
        """Soundings at foreign BSs that this epoch did not need wait until it has its result."""
        await self._node.changed.until(lambda: self._node.epoch.status == Epoch.STATUS_APPLIED)
        with suppress(*EXPECTED):  # an epoch that needs them asks again
            await heard.finish()

    async def GetSchedule(self, request: ScheduleRequest, context: Context) -> ScheduleResponse:
        self._node.caller(context, "evaluator")
        await self._node.at_epoch(request.epoch)
        if not await self._node.changed.until(lambda: self._applied.epoch == request.epoch, WAIT_S):
            raise NotReady("the policy is being applied")
        return self._applied


async def serve(name: str, options: Options) -> None:
    """Run a RIC until cancelled."""
    node = Node(name, options)
    ric = Ric(node)
    # An applied epoch needs its policy in force too: its result may be an earlier epoch's.
    duty = partial(node.follow, ric.apply, (Epoch.STATUS_PENDING, Epoch.STATUS_APPLIED))
    register = partial(ric_pb2_grpc.add_RicServicer_to_server, ric)
    await node.run(register, duty, ric.compile, ric.forget_old_claims)
