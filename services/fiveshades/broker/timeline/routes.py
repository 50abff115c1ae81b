"""`/v1/timeline`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from fiveshades import wire
from fiveshades.broker.problems import problems
from fiveshades.broker.state import State
from fiveshades.broker.timeline.manager import TimelineManager
from fiveshades.model.timeline import TimelineResult

_Wait = Annotated[float, Query(ge=0, le=300, description="Seconds to wait for it to stop running.")]


@contextmanager
def _found() -> Iterator[None]:
    try:
        yield
    except LookupError as error:
        raise HTTPException(404, str(error)) from error


def timeline_routes(state: State, desk: TimelineManager) -> APIRouter:
    """It runs beside the epochs, under the current one's policy."""
    api = APIRouter(
        prefix="/v1/timeline", tags=["timeline"], responses=problems(400, 404, 422, 503)
    )

    def is_moving() -> bool:
        return desk.view().status in ("running", "degraded")

    @api.post("")
    async def post_timeline(request: wire.TimelineRequest | None = None) -> wire.TimelineState:
        """Begin a timeline at time 0, in place of any other. `PUT /v1/shade` toggles it."""
        await desk.begin(request or wire.TimelineRequest())
        return desk.view()

    @api.get("")
    async def get_timeline(wait: _Wait = 0) -> wire.TimelineState:
        """Where the timeline stands, and where its UEs are."""
        with _found():
            await state.changed.until(lambda: not is_moving(), wait)
            return desk.view()

    @api.put("")
    async def put_timeline(request: wire.RunRequest) -> wire.TimelineState:
        """Pause it at the step of this answer, or let it run on.

        It then pauses at its `duration_s`. If it has none, or has reached it, it has no end.
        """
        with _found():
            await desk.allow(None if request.running else 0)
            return desk.view()

    @api.post("/steps")
    async def post_steps(request: wire.StepsRequest | None = None) -> wire.TimelineState:
        """Let it take some steps from the step of this answer, and then pause."""
        with _found():
            await desk.allow((request or wire.StepsRequest()).steps)
            return desk.view()

    @api.get("/result")
    async def get_timeline_result(wait: _Wait = 0) -> TimelineResult:
        """What `fiveshades simulate` gives for the time so far. The series has its newest part."""
        with _found():
            await state.changed.until(lambda: not is_moving(), wait)
            return desk.result()

    @api.delete("", status_code=204)
    async def delete_timeline() -> None:
        """Forget it. KPIs are then those of the newest epoch again."""
        await desk.begin(None)

    return api
