"""The air in the rounds of the method `tuned`: all operators' trial beams meet here."""

import asyncio
from dataclasses import dataclass, field

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.model.evaluation import ProbeChannels, check_probe, probe_reports
from fiveshades.model.radio import LinkReports
from fiveshades.model.tuned import ProbeRequest, price_rounds
from fiveshades.runtime import WAIT_S, Node, NotReady, Refused
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.oracle_pb2 import TrialBeams


@dataclass
class _Round:
    """One round's trial beams by operator, and then the reports that take their place."""

    probes: dict[int, ProbeRequest] = field(default_factory=dict)
    reports: "asyncio.Task[list[LinkReports]] | None" = None


class ProbeHandler:
    """The keeper of an epoch's rounds. A RIC that restarts gets the same reports again."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._rounds: dict[int, dict[int, _Round]] = {}  # by epoch and round

    async def forget_ended_epochs(self) -> None:
        """Drop each epoch's rounds when the epoch ends."""
        await self._node.forget_ended_epochs(self._rounds)

    async def reports(
        self, epoch: Epoch, channels: ProbeChannels, operator: int, request: TrialBeams
    ) -> LinkReports:
        """Take an operator's trial beams, and return its UEs' reports once all have sent theirs."""
        node = self._node
        terms = node.method_in(epoch).terms
        if not terms.options.has_rounds:
            raise Refused("UEs report on trial beams under the method tuned only.")
        if request.round >= price_rounds(terms).stop:
            raise InputError(f"This epoch has {price_rounds(terms).stop} rounds, from 0.")
        probe = wire.probe_from_proto(request)
        check_probe(channels, operator, probe)

        in_hand = self._rounds.setdefault(epoch.number, {}).setdefault(request.round, _Round())
        if in_hand.reports is None:
            in_hand.probes[operator] = probe
            if len(in_hand.probes) == len(node.network.operators):
                probes = [in_hand.probes.pop(each) for each in node.network.operators]
                measuring = asyncio.to_thread(probe_reports, channels, terms, probes)
                in_hand.reports = asyncio.create_task(measuring)
                node.changed.fire()
        await node.changed.until(lambda: in_hand.reports, WAIT_S)
        if in_hand.reports is None:
            raise NotReady("waiting for the other operators' trial beams")
        await asyncio.wait([in_hand.reports], timeout=WAIT_S)
        if not in_hand.reports.done():
            raise NotReady("the UEs are measuring")
        return in_hand.reports.result()[operator]
