"""The routes under `/v1/timeline`, which steer simulated time and read its result."""

from typing import Annotated

from fastapi import APIRouter, Query

from fiveshades import wire
from fiveshades.broker.rest.problems import lookup_errors_as, problem_responses
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.timeline import TimelineResult

_Wait = Annotated[float, Query(ge=0, le=300, description="Seconds to wait for it to stop running.")]


def timeline_routes(state: BrokerState, timeline: TimelineManager) -> APIRouter:
    """Return the timeline's routes. It runs beside the epochs, under the current policy."""
    api = APIRouter(
        prefix="/v1/timeline", tags=["timeline"], responses=problem_responses(400, 404, 422, 503)
    )

    def is_advancing() -> bool:
        return timeline.view().status in ("running", "degraded")

    @api.post("")
    async def post_timeline(request: wire.TimelineRequest | None = None) -> wire.TimelineState:
        """Begin a timeline at time 0, in place of any other. `PUT /v1/shade` toggles it."""
        await timeline.begin(request or wire.TimelineRequest())
        return timeline.view()

    @api.get("")
    async def get_timeline(wait: _Wait = 0) -> wire.TimelineState:
        """Return where the timeline stands, and where its UEs are."""
        with lookup_errors_as(404):
            await state.changed.until(lambda: not is_advancing(), wait)
            return timeline.view()

    @api.put("")
    async def put_timeline(request: wire.RunRequest) -> wire.TimelineState:
        """Pause the timeline at the step of this answer, or let it run on.

        It then pauses at its `duration_s`. If it has none, or has reached it, it has no end.
        """
        with lookup_errors_as(404):
            await timeline.allow_steps(None if request.running else 0)
            return timeline.view()

    @api.post("/steps")
    async def post_steps(request: wire.StepsRequest | None = None) -> wire.TimelineState:
        """Let the timeline take some steps from the step of this answer, and then pause."""
        with lookup_errors_as(404):
            request = request or wire.StepsRequest()
            await timeline.allow_steps(request.steps, queue=request.queue)
            return timeline.view()

    @api.get("/result")
    async def get_timeline_result(wait: _Wait = 0) -> TimelineResult:
        """Return the result so far, as `fiveshades simulate` would, with the newest series."""
        with lookup_errors_as(404):
            await state.changed.until(lambda: not is_advancing(), wait)
            return timeline.result()

    @api.delete("", status_code=204)
    async def delete_timeline() -> None:
        """Delete the timeline. KPIs are then those of the newest epoch again."""
        await timeline.begin(None)

    return api
