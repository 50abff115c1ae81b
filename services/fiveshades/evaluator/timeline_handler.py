"""The evaluator as the timeline's driver. Whatever goes wrong, it goes back to the last report."""

import asyncio
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fiveshades import wire
from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.radio import Drop, LinkReports, Reports
from fiveshades.model.sharing import Terms
from fiveshades.model.timeline import (
    Arrays,
    CoordinationMessage,
    Map,
    Payload,
    Sample,
    StepContext,
    Streams,
    Timeline,
)
from fiveshades.runtime import Lease, Leases, Node, OracleClient, RicClient, ThreadBridge
from fiveshades.scenario import title_of
from fiveshades.wire.v1 import timeline_pb2 as pb

_REPORT_PERIOD_S = 0.5  # the wall time between two reports, and so the work that a fault undoes


class _RemoteChannel:
    """The oracle as the timeline's `ChannelModel`. Its methods run on the timeline's thread."""

    def __init__(self, node: Node, lease: int, bridge: ThreadBridge) -> None:
        self._oracle = OracleClient(node)
        self._lease = lease
        self._bridge = bridge

    def drop(self, seed: int) -> Drop:
        """Return the UEs at the timeline's start."""
        return wire.drop_from_proto(self._bridge(self._oracle.locate, self._lease), seed)

    def positions_m(self, step: int) -> Reals:
        """Return where the UEs are in a step: [ue, xyz]."""
        located = self._bridge(self._oracle.locate, self._lease, step)
        return np.reshape(located.position_m, (-1, 3))

    def overhear(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return an operator's sounding as the auditor receives it."""
        return self._bridge(
            self._oracle.auditor_sound, self._lease, step, bs, operator, serves, split_band
        )

    def report(self, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return the reports of an operator's UEs that go with a step's sounding."""
        return self._bridge(self._oracle.report, self._lease, step, serving_bs, split_band)

    def gain_maps(self, bs: int) -> Sequence[IncumbentGainMap]:
        """Return a BS's gain map toward each incumbent."""
        return self._bridge(self._oracle.gain_maps, bs)

    def to_incumbents(self, seed: int, bs: int) -> list[Complexes]:
        """Return the true channel from a BS to each incumbent."""
        return self._bridge(self._oracle.incumbent_channels, seed, bs)

    def fields(self, step: int, ues: Ints, beams: dict[int, Complexes]) -> Complexes:
        """Return the fields of beams by BS in a step: [stream, ue, UE antenna, prb]."""
        return self._bridge(self._oracle.fields, self._lease, step, ues, beams).copy()


class _RemoteRic:
    """One operator's RIC as the timeline's `Ric`. Its methods run on the timeline's threads."""

    def __init__(self, node: Node, operator: int, lease: int, bridge: ThreadBridge) -> None:
        self._ric = RicClient(node, operator)
        self._network = node.network
        self._lease = lease
        self._bridge = bridge

    def decide(self, context: StepContext, has_data: Bools) -> tuple[Ints, Payload]:
        """Return each UE's BS, and the bytes that the RIC sent to other operators."""
        return self._bridge(self._ric.decide, self._lease, context, has_data)

    def transmit(self, context: StepContext) -> list[Streams]:
        """Return what the operator's BSs send."""
        answer = self._bridge(self._ric.transmit, self._lease, context)
        terms = Terms(self._network, context.policy)
        return [wire.streams_from_proto(streams, terms) for streams in answer.streams]

    def learn(self, context: StepContext, reports: LinkReports) -> None:
        """Hand the RIC its UEs' reports on the step's streams."""
        self._bridge(self._ric.learn, self._lease, context, reports)

    def checkpoint(self) -> Arrays:
        """Return the RIC's state between two steps."""
        return wire.arrays_of(self._bridge(self._ric.checkpoint, self._lease))

    def restore(self, checkpoint: Arrays) -> None:
        """Let the RIC go on from a checkpoint."""
        self._bridge(self._ric.restore, self._lease, wire.archive_of(checkpoint))

    def resend(self, context: StepContext) -> None:
        """Let the RIC send again what was on its way or in use before the checkpoint."""
        self._bridge(self._ric.resend, self._lease, context)


def _restored_timeline(
    node: Node, lease: Lease, checkpoint: bytes, bridge: ThreadBridge, map_operators: Map
) -> Timeline:
    """Return the timeline of a lease over the other services, at its last checkpoint."""
    from fiveshades.simulation import traffic_of

    def delivered(recipient: int) -> list[CoordinationMessage]:
        """Return the messages that an operator acts on, for the auditor."""
        request = pb.InspectLettersRequest(claim=lease.number, recipient=recipient)
        answer = bridge(lambda: node.call_broker(node.broker.InspectLetters, request))
        return [wire.coordination_from_proto(message, node.network) for message in answer.letters]

    channel = _RemoteChannel(node, lease.number, bridge)
    drop = channel.drop(lease.setup.seed)
    timeline = Timeline(
        lease.setup,
        drop,
        traffic_of(lease.scenario, lease.setup, drop),
        lease.scenario.traffic.buffer_files,
        channel,
        [_RemoteRic(node, operator, lease.number, bridge) for operator in node.network.operators],
        delivered,
        map_operators,
    )
    timeline.restore(wire.arrays_of(checkpoint))
    return timeline


def _advance_and_report(timeline: Timeline, lease: Lease, until_step: float) -> pb.StepsReport:
    """Take steps for one period between reports, and at least one. Return their report."""
    deadline_s = time.monotonic() + _REPORT_PERIOD_S
    samples: list[Sample | None] = [timeline.advance(lease.policy)]
    while timeline.step < until_step and time.monotonic() < deadline_s:
        samples.append(timeline.advance(lease.policy))
    result = timeline.result(title_of(lease.scenario), list(filter(None, samples)))
    return pb.StepsReport(
        claim=lease.number,
        step=timeline.step,
        checkpoint=wire.archive_of(timeline.checkpoint()),
        frame_json=timeline.frame().model_dump_json(),
        result_json=result.model_dump_json(),
    )


class EvaluatorTimelineHandler:
    """The part of the evaluator that takes the steps that the broker wants."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._leases = Leases(node)

    async def drive(self) -> None:
        """Lease the timeline, and step it from its last report to the step at which it pauses."""
        node = self._node
        bridge = ThreadBridge()
        grant = await node.call_broker(node.broker.ClaimTimeline, pb.Done())
        lease = await self._leases.at(grant.work.claim)
        until_step = grant.until_step if grant.HasField("until_step") else np.inf
        threads = ThreadPoolExecutor(len(node.network.operators))
        try:
            timeline = await asyncio.to_thread(
                _restored_timeline, node, lease, grant.checkpoint, bridge, threads.map
            )
            while timeline.step < until_step:
                report = await asyncio.to_thread(_advance_and_report, timeline, lease, until_step)
                await node.call_broker(node.broker.ReportSteps, report)
        finally:
            bridge.close()
            threads.shutdown(wait=False)
