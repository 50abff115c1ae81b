"""A service that follows the broker.

Work is level-triggered: whenever the epoch changes or a peer restarts, the work in hand is
cancelled and begun again from what the broker says now. So start order and crashes need no
handling of their own.
"""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Collection, Coroutine
from typing import Any

import grpc

from fiveshades.basics import InputError
from fiveshades.runtime.failures import EXPECTED, NotReady, Refused, Superseded, Transient, explain
from fiveshades.runtime.faults import Fault
from fiveshades.runtime.logs import service_logger
from fiveshades.runtime.peers import Peers
from fiveshades.runtime.retry import retry
from fiveshades.runtime.server import Endpoint, Options, join_address
from fiveshades.runtime.signals import Signal
from fiveshades.scenario import fingerprint
from fiveshades.wire.v1.broker_pb2 import Directive, Epoch, HeartbeatRequest, Peer, ReportRequest
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.timeline_pb2 import StepsReport

WAIT_S = 5.0  # a call waits this long for its answer to be ready, and is then made again
_HEARTBEAT_DEADLINE_S = 6.0


class Node(Endpoint):
    """Every service but the broker."""

    def __init__(self, name: str, options: Options) -> None:
        self.directive = Directive()
        super().__init__(name, options, service_logger(name, lambda: self.epoch.number))
        self.member = self.roster[name]
        self.peers, self.changed = Peers(self), Signal()
        self.broker = BrokerStub(self.peers.channel("broker"))
        self.progress = 0.0
        self.instance = secrets.token_hex(8)  # when it changes, peers do their work again
        self.meters.epoch.set_function(lambda: self.epoch.number)

    @property
    def epoch(self) -> Epoch:
        """The current epoch, as far as this service knows."""
        return self.directive.epoch

    @property
    def oracle_instance(self) -> str:
        """Changes when the oracle comes back with other channels."""
        return self.directive.peers.get("oracle", Peer()).instance

    async def at_epoch(self, number: int) -> Epoch:
        """The epoch of a call. The caller may have heard of it first."""
        if not await self.changed.until(lambda: self.epoch.number >= number, WAIT_S):
            raise NotReady(f"epoch {number} has not begun here")
        if self.epoch.number != number:
            raise Superseded(f"epoch {number} has ended")
        return self.epoch

    async def run(
        self,
        register: Callable[[grpc.aio.Server], None],
        *duties: Callable[[], Coroutine[Any, Any, None]],
    ) -> None:
        """Serve, keep in touch with the broker and do the duties, until cancelled."""
        try:
            async with self.serving(register) as port, asyncio.TaskGroup() as tasks:
                address = join_address(self.options.advertise, port)
                location = Peer(
                    address=address, instance=self.instance, http_port=self.options.http_port
                )
                tasks.create_task(self._beat(location))
                for duty in duties:
                    tasks.create_task(duty())
        finally:
            await self.peers.close()

    async def _beat(self, location: Peer) -> None:
        scenario = fingerprint(self.options.scenario)

        async def once() -> Directive:
            causes = {peer: f.cause for peer, f in self.peers.faults.items() if peer != "broker"}
            request = HeartbeatRequest(
                epoch=self.epoch.number,
                revision=self.directive.revision,
                scenario=scenario,
                location=location,
                unreachable=list(causes),
                causes=causes,
                progress=self.progress,
            )
            try:
                return await self.peers.call(
                    "broker", self.broker.Heartbeat, request, _HEARTBEAT_DEADLINE_S
                )
            except (Refused, InputError) as refusal:
                self.peers.faults["broker"] = Fault("rejected", str(refusal), lasting=True)
                raise

        while True:
            directive = await retry(once, Exception, self.log.warning)
            if directive.revision != self.directive.revision:
                await self.peers.relocate(dict(directive.peers))
                if directive.epoch.number != self.epoch.number:
                    self.progress = 0.0
                self.directive = directive
                self.changed.fire()

    async def follow(self, work: Callable[[Epoch], Awaitable[None]], on: Collection[int]) -> None:
        """Do the work for each epoch, while it has one of the statuses `on`."""
        await self._repeat(
            lambda: (self.epoch.number, self.epoch.status in on),
            lambda: self._persist(work, self.epoch, self.epoch.status in on),
        )

    async def follow_timeline(self, work: Callable[[], Awaitable[None]]) -> None:
        """Do the work whenever the timeline is to run."""

        async def persist() -> None:
            try:
                if self.directive.timeline.wanted:
                    await retry(work, Transient, self.log.info)
            except Exception as error:
                self.log.error("%s", explain(error), exc_info=not isinstance(error, EXPECTED))
                failure = StepsReport(claim=self.directive.timeline.claim, failure=explain(error))
                await retry(
                    lambda: self.peers.call("broker", self.broker.ReportSteps, failure), Transient
                )

        await self._repeat(
            lambda: (self.directive.timeline.generation, self.directive.timeline.wanted), persist
        )

    async def _repeat(
        self, subject: Callable[[], object], begin: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        def situation() -> object:
            instances = {name: peer.instance for name, peer in self.directive.peers.items()}
            return subject(), self.directive.broker_instance, instances

        while True:
            before = situation()
            for peer in self.peers.faults.keys() - {"broker"}:  # the new work may not need it
                del self.peers.faults[peer]
            task = asyncio.create_task(begin())
            try:
                await self.changed.until(lambda before=before: situation() != before)  # type: ignore[misc]
            finally:
                task.cancel()
                await asyncio.wait([task])

    async def _persist(
        self, work: Callable[[Epoch], Awaitable[None]], epoch: Epoch, wanted: bool
    ) -> None:
        try:
            if wanted:
                with self.meters.work.labels("epoch").time():
                    await retry(lambda: work(epoch), Transient, self.log.info)
        except Exception as error:
            self.log.error("%s", explain(error), exc_info=not isinstance(error, EXPECTED))
            failure = ReportRequest(epoch=epoch.number, failure=explain(error))
            await retry(lambda: self.peers.call("broker", self.broker.Report, failure), Transient)
