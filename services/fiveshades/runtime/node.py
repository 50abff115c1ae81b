"""A service that follows the broker.

Work is level-triggered: whenever the epoch changes or a peer restarts, the work in hand is
cancelled and begun again from what the broker says now. So start order and crashes need no
handling of their own.
"""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Collection, Coroutine
from typing import Any, TypeVar

import grpc

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model import Method
from fiveshades.runtime.addresses import join_address
from fiveshades.runtime.concurrency import ChangeNotifier, retry
from fiveshades.runtime.diagnosis import Fault
from fiveshades.runtime.failures import (
    EXPECTED_ERRORS,
    NotReady,
    Refused,
    Superseded,
    Transient,
    explain,
)
from fiveshades.runtime.logs import service_logger
from fiveshades.runtime.peers import Peers
from fiveshades.runtime.server import Endpoint, ServiceOptions
from fiveshades.scenario import fingerprint
from fiveshades.wire import policy_from_proto
from fiveshades.wire.v1.broker_pb2 import Directive, Epoch, HeartbeatRequest, Peer, ReportRequest
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.timeline_pb2 import StepsReport

T = TypeVar("T")
Request = TypeVar("Request")
Response = TypeVar("Response")

WAIT_S = 5.0  # a call waits this long for its answer to be ready, and is then made again
_HEARTBEAT_DEADLINE_S = 6.0


class Node(Endpoint):
    """A service other than the broker. Its heartbeats fetch the broker's current directive.

    The directive holds the epoch, the timeline's state and the peers' addresses. `changed` fires
    whenever a new one arrives.
    """

    def __init__(self, name: str, options: ServiceOptions) -> None:
        self.directive = Directive()
        super().__init__(name, options, service_logger(name, lambda: self.epoch.number))
        self.member = self.roster[name]
        self.peers = Peers(self)
        self.changed = ChangeNotifier()
        self.broker = BrokerStub(self.peers.channel("broker"))
        self.progress = 0.0
        self.instance = secrets.token_hex(8)  # when it changes, peers do their work again
        self.rounds_instance = ""  # the same, for work that has the rounds of the method `tuned`
        self.metrics.epoch.set_function(lambda: self.epoch.number)

    @property
    def epoch(self) -> Epoch:
        """Return the current epoch, as far as this service knows."""
        return self.directive.epoch

    @property
    def oracle_instance(self) -> str:
        """Return the oracle's instance id, which changes when it has other channels."""
        return self.directive.peers.get("oracle", Peer()).instance

    async def at_epoch(self, number: int) -> Epoch:
        """Return the epoch that a call names. Wait for it if the caller learned of it first."""
        if not await self.changed.until(lambda: self.epoch.number >= number, WAIT_S):
            raise NotReady(f"epoch {number} has not begun here")
        if self.epoch.number != number:
            raise Superseded(f"epoch {number} has ended")
        return self.epoch

    def method_in(self, epoch: Epoch) -> Method:
        """Return an epoch's policy, resolved into its parts on the scenario."""
        return method_of(self.options.scenario, policy_from_proto(epoch))

    async def call_broker(
        self, method: "grpc.aio.UnaryUnaryMultiCallable[Request, Response]", request: Request
    ) -> Response:
        """Call one of the methods of `broker`, and return its response."""
        return await self.peers.call("broker", method, request)

    async def forget_ended_epochs(self, by_epoch: dict[int, T]) -> None:
        """Keep only the current epoch's entry in a dictionary, until cancelled."""
        await self._keep_only(by_epoch, lambda: self.epoch.number, lambda _: None)

    async def forget_ended_leases(
        self, by_lease: dict[int, T], close: Callable[[T], None] = lambda _: None
    ) -> None:
        """Keep only the current lease's entry in a dictionary, until cancelled."""
        await self._keep_only(by_lease, lambda: self.directive.timeline.claim, close)

    async def _keep_only(
        self, entries: dict[int, T], current: Callable[[], int], close: Callable[[T], None]
    ) -> None:
        """Close and drop all other entries, so that no disclosure outlives its shade."""
        while True:
            await self.changed.until(lambda: entries.keys() - {current()})
            for ended in entries.keys() - {current()}:
                close(entries.pop(ended))

    async def run(
        self,
        register: Callable[[grpc.aio.Server], None],
        *loops: Callable[[], Coroutine[Any, Any, None]],
    ) -> None:
        """Serve gRPC, send heartbeats and run the service's `loops`, until cancelled."""
        try:
            async with self.serving(register) as port, asyncio.TaskGroup() as tasks:
                address = join_address(self.options.advertise, port)
                location = Peer(
                    address=address,
                    instance=self.instance,
                    http_port=self.options.http_port,
                    rounds_instance=self.rounds_instance,
                )
                tasks.create_task(self._send_heartbeats(location))
                for loop in loops:
                    tasks.create_task(loop())
        finally:
            await self.peers.close()

    async def _send_heartbeats(self, location: Peer) -> None:
        """Send heartbeats for ever, and adopt each new directive that the broker answers."""
        scenario_fingerprint = fingerprint(self.options.scenario)

        async def send_heartbeat() -> Directive:
            causes = {
                peer: fault.cause for peer, fault in self.peers.faults.items() if peer != "broker"
            }
            request = HeartbeatRequest(
                epoch=self.epoch.number,
                revision=self.directive.revision,
                scenario=scenario_fingerprint,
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
            directive = await retry(send_heartbeat, Exception, self.log.warning)
            if directive.revision != self.directive.revision:
                await self.peers.relocate(dict(directive.peers))
                if directive.epoch.number != self.epoch.number:
                    self.progress = 0.0
                self.directive = directive
                self.changed.fire()

    async def follow(self, work: Callable[[Epoch], Awaitable[None]], on: Collection[int]) -> None:
        """Run `work` for each epoch, while the epoch has one of the statuses `on`."""
        await self._restart_on_change(
            lambda: (self.epoch.number, self.epoch.status in on),
            lambda: self._work_on_epoch(work, self.epoch, self.epoch.status in on),
        )

    async def follow_timeline(self, work: Callable[[], Awaitable[None]]) -> None:
        """Run `work` whenever the timeline is to run."""
        await self._restart_on_change(
            lambda: (self.directive.timeline.generation, self.directive.timeline.wanted),
            lambda: self._work_on_timeline(work),
        )

    async def _restart_on_change(
        self,
        watched: Callable[[], object],
        start_work: Callable[[], Coroutine[Any, Any, None]],
    ) -> None:
        """Start the work, and restart it whenever a watched value changes or a peer restarts.

        The first argument returns the watched value, such as the epoch's number.
        """

        def situation() -> object:
            has_rounds = self.epoch.options.method == "tuned"
            instances = {
                name: (peer.instance, peer.rounds_instance if has_rounds else "")
                for name, peer in self.directive.peers.items()
            }
            return watched(), self.directive.broker_instance, instances

        while True:
            before = situation()
            for peer in self.peers.faults.keys() - {"broker"}:  # the new work may not need it
                del self.peers.faults[peer]
            task = asyncio.create_task(start_work())
            try:
                await self.changed.until(lambda before=before: situation() != before)  # type: ignore[misc]
            finally:
                task.cancel()
                await asyncio.wait([task])

    async def _work_on_epoch(
        self, work: Callable[[Epoch], Awaitable[None]], epoch: Epoch, is_wanted: bool
    ) -> None:
        """Retry an epoch's work through transient errors, and report any other to the broker."""
        try:
            if is_wanted:
                with self.metrics.work.labels("epoch").time():
                    await retry(lambda: work(epoch), Transient, self.log.info)
        except Exception as error:
            self._log_failure(error)
            failure = ReportRequest(epoch=epoch.number, failure=explain(error))
            await retry(lambda: self.call_broker(self.broker.Report, failure), Transient)

    async def _work_on_timeline(self, work: Callable[[], Awaitable[None]]) -> None:
        """Retry the timeline's work through transient errors, and report others to the broker."""
        try:
            if self.directive.timeline.wanted:
                await retry(work, Transient, self.log.info)
        except Exception as error:
            self._log_failure(error)
            failure = StepsReport(claim=self.directive.timeline.claim, failure=explain(error))
            await retry(lambda: self.call_broker(self.broker.ReportSteps, failure), Transient)

    def _log_failure(self, error: Exception) -> None:
        self.log.error("%s", explain(error), exc_info=not isinstance(error, EXPECTED_ERRORS))
