"""The one timeline of a testbed. Every change is stored in Redis before any caller sees it."""

import time
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

from fiveshades.assembly import setup_of, with_load
from fiveshades.basics import InputError
from fiveshades.broker.state import BrokerState, policy_of
from fiveshades.broker.timeline.store import TimelineRecord, TimelineStore
from fiveshades.model import Feature, policy_features, require_together
from fiveshades.model.sharing import Policy, title_of_policy
from fiveshades.model.timeline import DelayLine, Frame, Sample, Setup, TimelineResult
from fiveshades.runtime import Superseded, Transient
from fiveshades.scenario import Scenario, is_channel_file, with_settings
from fiveshades.wire import Epoch, TimelineRequest, TimelineState, TimelineStatus
from fiveshades.wire.v1.timeline_pb2 import ClaimResponse, StepsReport, TimelineWork

SAMPLES_KEPT = 600
_MAX_FAILURE_LENGTH = 2000
_OTHER_SCENARIO = "This timeline is of another scenario or input file: begin a new one."


class _StopReason(NamedTuple):
    """The status of a timeline that cannot run, and the explanation for the user."""

    status: Literal["failed", "paused", "blocked"]
    text: str | None


def requested_setup(scenario: Scenario, request: TimelineRequest) -> Setup:
    """Return the setup of a scenario with a request's settings, or raise `InputError`."""
    scenario = with_load(scenario, request.load_mbps)
    if request.speed_kmh and is_channel_file(scenario.scene.source):
        raise InputError("A channel file's UEs cannot move: leave out speed_kmh.")
    return setup_of(with_settings(scenario, request.settings()), request.seed or 0)


class TimelineManager:
    """The broker's keeper of the timeline. It leases the timeline to the evaluator.

    The evaluator takes steps under its lease, and reports each new checkpoint. A change by the
    user, or of the policy, revokes the lease. The steps since the last checkpoint are then taken
    again, so the change holds from exactly the step that the user was shown.

    The protobuf messages call a lease a `claim`.
    """

    def __init__(self, state: BrokerState) -> None:
        self._state = state
        self._store = TimelineStore(state.store)
        self._loaded_record: TimelineRecord | None = None
        self._series: list[Sample] = []
        self._lease = time.time_ns()  # higher than any lease from before a restart
        self._generation = self._lease  # changes when a lease is revoked, not when one is granted
        self._policy: Policy | None = None  # the policy that the lease is for
        self._policy_epoch = 0  # the epoch from which `_policy` was last read
        self._delay_line: DelayLine | None = None
        self._setup = lru_cache(maxsize=1)(partial(requested_setup, state.scenario))

    async def sync_with_redis(self) -> None:
        """Load the timeline at first, and store it again if Redis has lost its last change."""
        async with self._state.lock:
            if self._loaded_record is None:
                try:
                    self._loaded_record, self._series = await self._store.load()
                except InputError:
                    raise
                except (ValueError, KeyError, TypeError):
                    self._loaded_record = TimelineRecord()
                    self._state.ledger.warn(
                        "timeline", "The stored timeline is damaged: begin a new one."
                    )
                self._revoke_lease()
            elif not await self._store.is_intact():
                await self._store.write(self._loaded_record, self._series, None)

    @property
    def _record(self) -> TimelineRecord:
        if self._loaded_record is None:
            raise Transient("The broker has not reached Redis yet.")
        return self._loaded_record

    def _revoke_lease(self) -> None:
        """End any lease, and drop the coordination messages that are on their way."""
        self._lease += 1
        self._delay_line = None
        self._generation = self._lease
        self._state.changed.fire()

    def _check_policy(self, request: TimelineRequest, policy: Policy) -> None:
        """Raise `InputError` unless the timeline can run under a policy."""
        terms = self._setup(request).method(policy).terms
        require_together({Feature.TESTBED_TIMELINE} | policy_features(terms))

    def _stop_reason(self) -> _StopReason | None:
        """Return what keeps the timeline from running, or None if nothing does."""
        record = self._record
        assert record.request
        if record.basis != self._state.scenario_digest:
            return _StopReason("failed", _OTHER_SCENARIO)
        policy = policy_of(self._state.current)
        if record.failure and record.failed_policy in (None, title_of_policy(policy)):
            return _StopReason("failed", record.failure)
        if record.until_step is not None and record.step >= record.until_step:
            return _StopReason("paused", None)
        try:
            self._check_policy(record.request, policy)
        except InputError as error:
            return _StopReason("blocked", str(error))
        return None

    @property
    def revision(self) -> int:
        """Return the current lease's number, after revoking a lease whose policy has changed.

        Every waiting heartbeat reads it again and again, so the policy is read once an epoch.
        """
        if self._policy_epoch != self._state.epoch_number:
            self._policy_epoch = self._state.epoch_number
            previous_policy = self._policy
            self._policy = policy_of(self._state.current)
            if self._policy != previous_policy:
                self._revoke_lease()
        return self._lease

    def work(self) -> TimelineWork:
        """Return the timeline's part of the directive that the services get."""
        record = self._loaded_record
        request = record.request if record and self._state.epochs else None
        return TimelineWork(
            claim=self.revision,
            generation=self._generation,
            wanted=bool(request and not self._stop_reason()),
            request_json=request.model_dump_json() if request else "",
        )

    def status(self) -> TimelineStatus | None:
        """Return where the timeline stands, or None if there is no timeline."""
        record = self._loaded_record
        if not record or not record.request or not self._state.epochs:
            return None
        fields = record.model_dump(include={"number", "step", "time_s", "until_s"})
        if stop := self._stop_reason():
            fields |= {"status": stop.status, "reason": stop.text}
        elif missing := self._state.presence.missing():
            fields |= {"status": "degraded", "reason": f"Waiting for {', '.join(missing)}."}
        else:
            fields |= {"status": "running", "reason": None}
        return TimelineStatus(request=record.request, **fields)

    def view(self) -> TimelineState:
        """Return the status with the newest frame. Raise `LookupError` if there is no timeline."""
        frame = self._record.frame
        status = self.status()
        if not status:
            raise LookupError("There is no timeline: begin one with POST /v1/timeline.")
        return TimelineState(**dict(status), frame=frame)

    @property
    def frame(self) -> Frame | None:
        """Return the newest frame, or None unless there is a timeline of this scenario."""
        record = self._loaded_record
        return record.frame if record and record.basis == self._state.scenario_digest else None

    def result(self) -> TimelineResult:
        """Return the result of the steps so far. Raise `LookupError` if there is none."""
        self.view()  # raises if there is no timeline at all
        result = self._record.result
        if result is None:
            raise LookupError("The timeline has not taken a step yet.")
        return result.model_copy(update={"series": self._series})

    async def _commit(self, record: TimelineRecord, added: Sequence[Sample] | None) -> None:
        """Store a record and new samples, then adopt them. With None, the series begins anew."""
        if added is None:
            series = []
            await self._store.write(record, [], expired=None)
        else:
            series = [*self._series, *added]
            await self._store.write(record, added, expired=series[:-SAMPLES_KEPT])
        self._loaded_record = record
        self._series = series[-SAMPLES_KEPT:]
        self._state.changed.fire()

    def _pause_fields(self, request: TimelineRequest, step: int | None) -> dict[str, Any]:
        """Return the record's fields for a pause at that step, or for none."""
        clocks = self._setup(request).clocks
        return {"until_step": step, "until_s": None if step is None else clocks.time_s(step)}

    def _end_step(self, request: TimelineRequest, step: int) -> int | None:
        """Return the step at which the request's duration is over, unless `step` has reached it."""
        end = self._setup(request).clocks.steps(request.duration_s or 0)
        return end if end > step else None

    async def begin(self, request: TimelineRequest | None) -> None:
        """Replace any timeline with a new one at time 0, or with None delete it."""
        async with self._state.lock:
            number = self._record.number
            epoch = self._state.current
            if request:
                record = self._new_record(number + 1, request, epoch)
            else:
                record = TimelineRecord(number=number)
            await self._commit(record, None)
            self._state.ledger.warnings.pop("timeline", None)
            self._revoke_lease()

    def _new_record(self, number: int, request: TimelineRequest, epoch: Epoch) -> TimelineRecord:
        """Return a timeline at time 0. Raise `InputError` if it cannot run the epoch's policy."""
        if request.seed is None:
            request = request.model_copy(update={"seed": epoch.seed})
        setup = self._setup(request)
        self._check_policy(request, policy_of(epoch))
        until_step = None if request.duration_s is None else setup.clocks.steps(request.duration_s)
        fields = {
            "request": request,
            "basis": self._state.scenario_digest,
            **self._pause_fields(request, until_step),
        }
        return TimelineRecord(number=number).model_copy(update=fields)

    async def allow_steps(self, steps: int | None, *, queue: bool = False) -> None:
        """Let the timeline take so many steps from its checkpoint, or with None run to its end.

        With `queue`, they follow any steps that were asked for and are not yet taken.
        """
        async with self._state.lock:
            request = self.view().request
            record = self._record
            if record.basis != self._state.scenario_digest:
                raise InputError(_OTHER_SCENARIO)
            if steps is None:
                until_step = self._end_step(request, record.step)
            elif queue and record.is_stepping and not record.failure:
                until_step = max(record.step, record.until_step or 0) + steps
            else:
                until_step = record.step + steps
            changes = {"is_stepping": bool(steps), "failure": None}
            changes |= self._pause_fields(request, until_step)
            await self._commit(record.model_copy(update=changes), [])
            self._revoke_lease()

    def grant_lease(self) -> ClaimResponse:
        """Grant the evaluator a new lease, and return it with the last checkpoint."""
        record = self._record
        if not self.work().wanted or not record.request:
            raise Superseded("the timeline is not running")
        self._lease += 1
        self._delay_line = DelayLine(self._setup(record.request), record.step)
        self._state.changed.fire()
        return ClaimResponse(
            work=self.work(), checkpoint=record.checkpoint, until_step=record.until_step
        )

    def leased_delay_line(self, lease: int) -> tuple[DelayLine, Policy]:
        """Return the delay line and the policy of a lease. Raise `Superseded` if it has ended."""
        if lease != self.revision or not self._delay_line or not self._policy:
            raise Superseded("the timeline has changed")
        return self._delay_line, self._policy

    async def report(self, report: StepsReport) -> None:
        """Store the checkpoint after the evaluator's steps, or the reason why it took none."""
        async with self._state.lock:
            _, policy = self.leased_delay_line(report.claim)  # refuses a lease that has ended
            if report.failure:
                failure = {
                    "failure": report.failure[:_MAX_FAILURE_LENGTH],
                    "failed_policy": title_of_policy(policy),
                }
                await self._commit(self._record.model_copy(update=failure), [])
                return self._revoke_lease()
            result = TimelineResult.model_validate_json(report.result_json)
            frame = Frame.model_validate_json(report.frame_json)
            changes = {
                "failure": None,
                "step": report.step,
                "time_s": frame.time_s,
                "checkpoint": report.checkpoint,
                "frame": frame,
                "result": result.model_copy(update={"series": []}),
            }
            await self._commit(self._record.model_copy(update=changes), result.series)
            if not self.work().wanted:
                self._revoke_lease()
