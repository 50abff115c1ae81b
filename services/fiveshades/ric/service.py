"""An operator's RIC: it sounds its UEs, schedules them, and configures its precoders."""

import asyncio
from dataclasses import dataclass
from functools import partial

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Complexes, Ints
from fiveshades.model import Soundings, eigenpairs_at
from fiveshades.model.estimation import covariance_factors
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import carry_over
from fiveshades.ric.broker_client import CALLS_AT_ONCE, Correspondence
from fiveshades.runtime import WAIT_S, Context, Node, NotReady, Options, PerDrop, for_each
from fiveshades.scenario import precoder_name, terms_of
from fiveshades.wire.v1 import ric_pb2_grpc
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.oracle_pb2 import DropRequest, LinksRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2 import ScheduleRequest, ScheduleResponse
from fiveshades.xapp.host import make_schedule


@dataclass(frozen=True)
class _Ues:
    """What an operator knows of its own UEs."""

    serving_bs: Ints  # [ue]
    estimates: list[Complexes]  # for every BS: [ue, prb, antenna]
    schedule: Schedule  # by the paper's objective, or the plug-in


class Ric(ric_pb2_grpc.RicServicer):
    """Applies each epoch's policy in one operator's network."""

    def __init__(self, node: Node) -> None:
        self._node, self._network = node, node.network
        self._own = node.network.stations_of(node.member.operator)
        self._ues, self._soundings = PerDrop(self._sound_and_schedule), PerDrop(self._denoise)
        self._applied = ScheduleResponse()
        self._columns: tuple[Bools, Ints] | None = None  # the last patterns, and their UEs' ids

    async def _sound_and_schedule(self, epoch: Epoch) -> _Ues:
        node, estimates = self._node, []
        oracle = OracleStub(node.peers.channel("oracle"))
        request = DropRequest(epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover)
        drop = await node.peers.call("oracle", oracle.GetDrop, request)
        serving_bs, ids = np.array(drop.serving_bs), np.array(drop.ids)
        for bs in range(len(self._network.bs_names)):
            links = LinksRequest(
                epoch=epoch.number, seed=epoch.seed, turnover=epoch.turnover, bs=bs
            )
            soundings = await node.peers.call("oracle", oracle.GetSoundings, links)
            estimates.append(wire.array_from_proto(soundings.channel))
        # A fresh drop starts cold, so that its schedule is the one that `run` finds.
        previous = carry_over(*self._columns, ids) if epoch.turnover and self._columns else None
        with node.meters.work.labels(
            "cold schedule" if previous is None else "warm schedule"
        ).time():
            schedule = await asyncio.to_thread(
                make_schedule, node.options.scenario, serving_bs, estimates.__getitem__, previous
            )
        self._columns = schedule.patterns, ids
        node.log.info("scheduled %d UEs in %d patterns", len(serving_bs), len(schedule.shares))
        return _Ues(serving_bs, estimates, schedule)

    async def _denoise(self, epoch: Epoch) -> Soundings:
        ues, network = await self._ues.get(epoch, self._node.oracle_instance), self._network
        at = partial(eigenpairs_at, network, serving_bs=ues.serving_bs)
        links = [await asyncio.to_thread(at, bs, estimate=e) for bs, e in enumerate(ues.estimates)]
        return Soundings(network, ues.serving_bs, links)

    async def apply(self, epoch: Epoch) -> None:
        """Disclose what the shade calls for, and hand each precoder all that it may know."""
        node, operator = self._node, self._node.member.operator
        terms = terms_of(node.options.scenario, wire.policy_from_proto(epoch))
        self._applied = ScheduleResponse()
        ues, soundings = await self._ues.get(epoch, node.oracle_instance), None
        if terms.needs_eigenpairs:
            soundings = await self._soundings.get(epoch, node.oracle_instance)
        broker = Correspondence(node, epoch.number, terms)
        compressed = await asyncio.to_thread(soundings.compress, terms) if soundings else {}

        def factors(bs: int) -> Complexes:
            return covariance_factors(ues.estimates[bs], self._network.subbands)

        if soundings and terms.options.objective != "correlation":
            await broker.publish_covariances(compressed, factors)
            told = {
                bs: list(map(wire.disclosure_from_proto, await broker.fetch_covariances(bs)))
                for bs in self._own
            }
            with node.meters.work.labels("rate-aware schedule").time():
                schedule = await asyncio.to_thread(soundings.schedule, terms, told)
            await broker.publish_timing(schedule)
        else:
            await broker.publish_timing(schedule := ues.schedule)
            await broker.publish_covariances(compressed, factors)
        patterns = wire.schedule_to_proto(schedule)
        chooser = soundings if terms.conduct(operator).chooses_weights else None
        interference = chooser.interference(terms).tolist() if chooser else []

        async def configure(bs: int) -> None:
            disclosures = await broker.fetch(bs)
            own = chooser.links[bs].padded() if chooser else factors(bs)
            request = ConfigureRequest(
                epoch=epoch.number,
                factors=wire.array_to_proto(own),
                serves=(ues.serving_bs == bs).tolist(),
                schedule=patterns,
                disclosures=[] if terms.cheats(operator) else disclosures,
                interference=interference,
            )
            name = precoder_name(self._network.bs_names[bs])
            await node.peers.call(name, PrecoderStub(node.peers.channel(name)).Configure, request)

        await for_each(configure, self._own, CALLS_AT_ONCE)
        self._applied = ScheduleResponse(
            epoch=epoch.number,
            schedule=patterns,
            min_service=schedule.min_service,
            proven_gap=schedule.proven_gap,
        )
        node.changed.fire()
        node.log.info("applied %s", terms.shades[operator])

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
    await node.run(partial(ric_pb2_grpc.add_RicServicer_to_server, ric), duty)
