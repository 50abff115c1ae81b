"""The one timeline of a testbed. Redis gets every change before anyone hears of it."""

import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from fiveshades.basics import InputError
from fiveshades.broker.state import State, policy_of
from fiveshades.broker.timeline.store import Stored, TimelineStore
from fiveshades.model.sharing import Policy
from fiveshades.model.timeline import DelayLine, Frame, Sample, Setup, TimelineResult
from fiveshades.runtime import Superseded, Transient
from fiveshades.scenario import is_channel_file, setup_of, with_load, with_settings
from fiveshades.wire import TimelineRequest, TimelineState, TimelineStatus
from fiveshades.wire.v1.timeline_pb2 import ClaimResponse, StepsReport, TimelineWork

SAMPLES_KEPT = 600
_FOREIGN = "This timeline is of another scenario or input file: begin a new one."


class TimelineManager:
    """The evaluator claims the timeline, takes steps and reports them.

    A change by the user, or of the policy, voids the claim. Then the steps since the last report
    are taken again, so the change holds from exactly the step that the user was shown.
    """

    def __init__(self, state: State) -> None:
        self._state, self._shelf = state, TimelineStore(state.store)
        self._stored: Stored | None = None
        self._series: list[Sample] = []
        self._claim = self._generation = time.time_ns()  # above any before a restart
        self._policy: Policy | None = None  # that the claim is for
        self._epoch = 0  # that the policy was last read from
        self._post: DelayLine | None = None
        self._setup = lru_cache(maxsize=1)(self._make_setup)

    def _make_setup(self, request: TimelineRequest) -> Setup:
        scenario = with_load(self._state.scenario, request.load_mbps)
        if request.speed_kmh and is_channel_file(scenario.scene.source):
            raise InputError("A channel file's UEs cannot move: leave out speed_kmh.")
        return setup_of(with_settings(scenario, request.settings()), request.seed or 0)

    async def keep_stored(self) -> None:
        """Load it at first, and store it again if Redis no longer has it as it was."""
        async with self._state.lock:
            if self._stored is None:
                try:
                    self._stored, self._series = await self._shelf.load()
                except InputError:
                    raise
                except (ValueError, KeyError, TypeError):
                    self._stored = Stored()
                    self._state.ledger.warn(
                        "timeline", "The stored timeline is damaged: begin a new one."
                    )
                self._void()
            elif not await self._shelf.is_intact():
                await self._shelf.write(self._stored, self._series, None)

    @property
    def _record(self) -> Stored:
        if self._stored is None:
            raise Transient("The broker has not reached Redis yet.")
        return self._stored

    def _void(self) -> None:
        self._claim, self._post = self._claim + 1, None
        self._generation = self._claim
        self._state.changed.fire()

    def _obstacle(self) -> tuple[Any, str | None]:
        """The status that keeps it from running, and the reason."""
        stored = self._record
        assert stored.request
        if stored.basis != self._state.basis or stored.failure:
            return "failed", stored.failure if stored.basis == self._state.basis else _FOREIGN
        if stored.until_step is not None and stored.step >= stored.until_step:
            return "paused", None
        try:
            self._setup(stored.request).method(policy_of(self._state.current))
        except InputError as error:
            return "blocked", str(error)
        return None, None

    @property
    def revision(self) -> int:
        """Of `work`. Every waiting heartbeat asks for it again and again, so it is cheap."""
        if self._epoch != self._state.number:
            self._epoch, before = self._state.number, self._policy
            self._policy = policy_of(self._state.current)
            if self._policy != before:
                self._void()
        return self._claim

    def work(self) -> TimelineWork:
        """For a directive."""
        request = self._stored.request if self._stored and self._state.epochs else None
        return TimelineWork(
            claim=self.revision,
            generation=self._generation,
            wanted=bool(request and not self._obstacle()[0]),
            request_json=request.model_dump_json() if request else "",
        )

    def status(self) -> TimelineStatus | None:
        """None if there is no timeline."""
        if not (stored := self._stored) or not stored.request or not self._state.epochs:
            return None
        (status, reason), missing = self._obstacle(), self._state.presence.missing()
        if not status and missing:
            status, reason = "degraded", f"Waiting for {', '.join(missing)}."
        fields = stored.model_dump(include={"number", "step", "time_s", "until_s"})
        return TimelineStatus(
            status=status or "running", reason=reason, request=stored.request, **fields
        )

    def view(self) -> TimelineState:
        """Raises `LookupError` if there is no timeline."""
        frame, status = self._record.frame, self.status()
        if not status:
            raise LookupError("There is no timeline: begin one with POST /v1/timeline.")
        return TimelineState(**dict(status), frame=frame)

    @property
    def frame(self) -> Frame | None:
        """The newest, if the timeline is this scenario's."""
        return (
            self._stored.frame if self._stored and self._stored.basis == self._state.basis else None
        )

    def result(self) -> TimelineResult:
        """So far. Raises `LookupError` if there is none."""
        self.view()
        if (result := self._record.result) is None:
            raise LookupError("The timeline has not taken a step yet.")
        return result.model_copy(update={"series": self._series})

    async def _change(self, stored: Stored, added: Sequence[Sample] | None) -> None:
        """With no `added`, the series begins anew."""
        series = [] if added is None else [*self._series, *added]
        await self._shelf.write(
            stored, added or [], None if added is None else series[:-SAMPLES_KEPT]
        )
        self._stored, self._series = stored, series[-SAMPLES_KEPT:]
        self._state.changed.fire()

    def _until(self, request: TimelineRequest, step: int | None) -> dict[str, Any]:
        clocks = self._setup(request).clocks
        return {"until_step": step, "until_s": None if step is None else clocks.time_s(step)}

    def _end(self, request: TimelineRequest, step: int) -> int | None:
        """Return the step at which the request's duration is over, unless `step` has reached it."""
        end = self._setup(request).clocks.steps(request.duration_s or 0)
        return end if end > step else None

    async def begin(self, request: TimelineRequest | None) -> None:
        """Put a new timeline, or none, in the place of any other."""
        async with self._state.lock:
            stored, epoch = Stored(number=self._record.number + bool(request)), self._state.current
            if request:
                request = request.model_copy(
                    update={"seed": epoch.seed} if request.seed is None else {}
                )
                (setup := self._setup(request)).method(policy_of(epoch))
                steps = (
                    None if request.duration_s is None else setup.clocks.steps(request.duration_s)
                )
                changes = {
                    "request": request,
                    "basis": self._state.basis,
                    **self._until(request, steps),
                }
                stored = stored.model_copy(update=changes)
            await self._change(stored, None)
            self._state.ledger.warnings.pop("timeline", None)
            self._void()

    async def allow(self, steps: int | None) -> None:
        """Let it take so many steps from the last report on, or with None run to its end."""
        async with self._state.lock:
            request, stored = self.view().request, self._record
            if stored.basis != self._state.basis:
                raise InputError(_FOREIGN)
            last = self._end(request, stored.step) if steps is None else stored.step + steps
            until = self._until(request, last)
            await self._change(stored.model_copy(update=until | {"failure": None}), [])
            self._void()

    def claim(self) -> ClaimResponse:
        """Give the timeline to the evaluator."""
        stored = self._record
        if not self.work().wanted or not stored.request:
            raise Superseded("the timeline is not running")
        self._claim += 1
        self._post = DelayLine(self._setup(stored.request), stored.step)
        self._state.changed.fire()
        return ClaimResponse(
            work=self.work(), checkpoint=stored.checkpoint, until_step=stored.until_step
        )

    def post(self, claim: int) -> tuple[DelayLine, Policy]:
        """Of a claim that still holds."""
        if claim != self.revision or not self._post or not self._policy:
            raise Superseded("the timeline has changed")
        return self._post, self._policy

    async def report(self, report: StepsReport) -> None:
        """Store steps that were taken, or why there are none."""
        async with self._state.lock:
            self.post(report.claim)
            if report.failure:
                await self._change(
                    self._record.model_copy(update={"failure": report.failure[:2000]}), []
                )
                return self._void()
            result = TimelineResult.model_validate_json(report.result_json)
            frame = Frame.model_validate_json(report.frame_json)
            changes = {
                "step": report.step,
                "time_s": frame.time_s,
                "checkpoint": report.checkpoint,
                "frame": frame,
                "result": result.model_copy(update={"series": []}),
            }
            await self._change(self._record.model_copy(update=changes), result.series)
            if not self.work().wanted:
                self._void()
