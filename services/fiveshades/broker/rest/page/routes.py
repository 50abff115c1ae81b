"""The live page's files and private routes, one cell's details, and the pushed status."""

import asyncio
from collections.abc import AsyncIterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi import Path as PathParameter
from fastapi.responses import FileResponse, StreamingResponse
from pydantic import Field

from fiveshades.basics import Record
from fiveshades.broker.rest.page.comparison import Comparer, Comparison
from fiveshades.broker.rest.page.controls import Value
from fiveshades.broker.rest.page.layout import layout_of
from fiveshades.broker.rest.page.policy_form import PolicyForm, Review
from fiveshades.broker.rest.problems import lookup_errors_as, problem_responses
from fiveshades.broker.state import BrokerState, policy_of
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.sharing import Policy, Shade, options_of, title_of_policy
from fiveshades.model.timeline import TimelineResult
from fiveshades.runtime import Peers, Transient
from fiveshades.wire import Cell, Epoch, TimelineState
from fiveshades.wire.v1.evaluator_pb2 import CellRequest
from fiveshades.wire.v1.evaluator_pb2_grpc import EvaluatorStub

_STATIC = Path(__file__).parents[2] / "static"
# Plotly sets styles from script, and draws heat maps as data URLs.
_CONTENT_SECURITY_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'"
)
_REVALIDATE = {"Cache-Control": "no-cache"}  # so that an upgrade reaches the browser
_PUSH_PERIOD_S = 0.25
_KEEP_ALIVE_S = 3.0
_CELL_TIMEOUT_S = 45.0
_Pattern = Annotated[
    int | None,
    Query(ge=0, lt=2**31, description="By default the likeliest in which this BS serves a UE."),
]


class _Edits(Record):
    """A user's unapplied edits of the policy, by their controls' ids."""

    edits: dict[str, Value] = Field(default_factory=dict, max_length=200)


class _PolicyChange(_Edits):
    """Edits to apply, or a shade to switch to."""

    shade: Shade | None = None


class _PolicyChanged(Record):
    """The epoch that a change began, and the values of the running settings that it left out."""

    epoch: Epoch
    left_out: dict[str, Value]


class _TimelineSnapshot(Record):
    """The timeline and its result at one step, with its last policy in words."""

    state: TimelineState
    result: TimelineResult
    label: str


async def _describe_cell(state: BrokerState, peers: Peers, bs: int, pattern: int | None) -> Cell:
    """Ask the evaluator about a BS in the current epoch, and again if that epoch ends first."""
    while True:
        if state.current.status == "failed":
            raise HTTPException(409, "The current epoch failed, so it has no beams.")
        if missing := state.presence.missing():
            raise Transient(f"Waiting for {', '.join(missing)}.")
        await peers.relocate({"evaluator": state.presence.locations()["evaluator"]})
        request = CellRequest(epoch=state.epoch_number, bs=bs, pattern=pattern)
        evaluator = EvaluatorStub(peers.channel("evaluator"))
        try:
            answer = await peers.call("evaluator", evaluator.DescribeCell, request)
        except Transient:
            if state.epoch_number == request.epoch:
                raise
        else:
            return Cell.model_validate_json(answer.cell_json)


async def _status_events(state: BrokerState, timeline: TimelineManager) -> AsyncIterator[str]:
    """Yield the status as a server-sent event when it changes, and to keep the stream alive."""
    last_sent = ""
    quiet_s = 0.0
    while True:
        status = state.status(timeline.status()).model_dump_json()
        if status != last_sent or quiet_s >= _KEEP_ALIVE_S:
            last_sent = status
            quiet_s = 0.0
            yield f"data: {status}\n\n"
        await asyncio.sleep(_PUSH_PERIOD_S)
        quiet_s += _PUSH_PERIOD_S


def _file_routes() -> APIRouter:
    """Return the routes of the page's files, which need no server but the broker."""
    api = APIRouter(include_in_schema=False)
    assets = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*.*")}
    assets["plotly.min.js"] = Path(str(files("plotly") / "package_data/plotly.min.js"))

    @api.get("/")
    async def get_page() -> FileResponse:
        headers = {"Content-Security-Policy": _CONTENT_SECURITY_POLICY, **_REVALIDATE}
        return FileResponse(assets["index.html"], headers=headers)

    @api.get("/static/{name:path}")
    async def get_asset(name: str) -> FileResponse:
        if name not in assets:
            raise HTTPException(404, "There is no such file.")
        return FileResponse(assets[name], headers=_REVALIDATE)

    return api


def _private_routes(state: BrokerState, timeline: TimelineManager) -> APIRouter:
    """Return the routes under `/page`. They are the page's own, and may change with it."""
    api = APIRouter(prefix="/page", include_in_schema=False)
    form = PolicyForm(state.scenario)
    layout = cache(lambda: layout_of(state.scenario, form))
    comparer = Comparer(state)

    @api.get("/layout")
    async def get_layout() -> dict[str, Any]:
        return await asyncio.to_thread(layout)

    @api.get("/comparison")
    async def get_comparison() -> Comparison:
        return await comparer.compare()

    @api.get("/timeline")
    async def get_timeline() -> _TimelineSnapshot:
        with lookup_errors_as(404):
            result = timeline.result()
            policy = Policy(result.shade, result.mu, result.xi, options_of(result))
            return _TimelineSnapshot(
                state=timeline.view(), result=result, label=title_of_policy(policy)
            )

    @api.post("/review")
    async def post_review(request: _Edits) -> Review:
        return await asyncio.to_thread(form.review, policy_of(state.current), request.edits)

    @api.patch("/policy")
    async def patch_policy(change: _PolicyChange) -> _PolicyChanged:
        async with state.lock:
            running = policy_of(state.current)
            policy = form.changed(running, change.edits, change.shade)
            epoch = await state.begin(policy)
        left_out = form.left_out(running, change.edits, policy)
        values = {key: form.controls[key].read(running.fields()) for key in left_out}
        return _PolicyChanged(epoch=epoch, left_out=values)

    return api


def page_routes(state: BrokerState, timeline: TimelineManager, peers: Peers) -> APIRouter:
    """Return the routes of the live page, and those of the API that show what happens now."""
    api = APIRouter()
    api.include_router(_file_routes())
    api.include_router(_private_routes(state, timeline))

    @api.get("/v1/events", tags=["monitoring"], response_class=StreamingResponse)
    async def get_events() -> StreamingResponse:
        """Stream `/v1/status` as server-sent events, when it changes and every few seconds."""
        return StreamingResponse(
            _status_events(state, timeline),
            headers={"Cache-Control": "no-cache"},
            media_type="text/event-stream",
        )

    bs_names = state.network.bs_names
    bs_parameter = PathParameter(description="The BS's name.", examples=[bs_names[0]])

    @api.get("/v1/cells/{bs}", tags=["results"], responses=problem_responses(404, 409, 422, 503))
    async def get_cell(bs: Annotated[str, bs_parameter], pattern: _Pattern = None) -> Cell:
        """Return a BS's schedule in the current epoch, and its beams in one of its patterns."""
        if bs not in bs_names:
            raise HTTPException(404, f"There is no such BS. They are named like {bs_names[0]}.")
        try:
            async with asyncio.timeout(_CELL_TIMEOUT_S):
                return await _describe_cell(state, peers, bs_names.index(bs), pattern)
        except TimeoutError as error:
            detail = (
                f"No epoch had this BS's beams within {_CELL_TIMEOUT_S:.0f} s: ask again later."
            )
            raise HTTPException(409, detail) from error

    return api
