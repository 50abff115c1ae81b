"""The live page, and what it asks for: the map, one cell's details and pushed status."""

import asyncio
import base64
import io
from collections.abc import AsyncIterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi import Path as PathParameter
from fastapi.responses import FileResponse, StreamingResponse

from fiveshades.assembly import incumbents_on_map
from fiveshades.basics import PALETTE, SHADE_COLOURS
from fiveshades.broker.rest.problems import problem_responses
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.sharing import ALL_SHADES, DESCRIPTIONS, RULES
from fiveshades.runtime import Peers, Transient
from fiveshades.scenario import Scenario, is_channel_file, map_box, stations, title_of
from fiveshades.wire import Cell
from fiveshades.wire.v1.evaluator_pb2 import CellRequest
from fiveshades.wire.v1.evaluator_pb2_grpc import EvaluatorStub

_STATIC = Path(__file__).parents[1] / "static"
# Plotly sets styles from script, and draws heat maps as data URLs.
_CONTENT_SECURITY_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'"
)
_PUSH_PERIOD_S = 0.25
_KEEP_ALIVE_S = 3.0
_CELL_TIMEOUT_S = 45.0
_Pattern = Annotated[
    int | None,
    Query(ge=0, lt=2**31, description="By default the likeliest in which this BS serves a UE."),
]


def _city_picture(scenario: Scenario) -> str | None:
    """Return the map's background as a data URL, or None if the scenario has no scene."""
    if is_channel_file(scenario.scene.source):
        return None
    from fiveshades.geometry import load_surface

    png = io.BytesIO()
    load_surface(scenario.scene.source).picture(map_box(scenario)).save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _layout(scenario: Scenario) -> dict[str, Any]:
    """Return what the page loads once: the scenario's map, operators and stations."""
    panels = [station.panel for station in stations(scenario)]
    return {
        "name": title_of(scenario),
        "credit": scenario.scene.credit,
        "carrier_hz": scenario.radio.carrier_hz,
        "engine": scenario.precoder.engine,
        "antennas": sorted({panel.rows * panel.columns for panel in panels}),
        "can_move": not is_channel_file(scenario.scene.source),
        "speed_kmh": scenario.ues.speed_kmh,
        "load_mbps": scenario.traffic.load_mbps,
        "broker_delay_s": scenario.timeline.broker_delay_s,
        "box": map_box(scenario),
        "city": _city_picture(scenario),
        "operators": [
            {"name": operator.name, "colour": colour}
            for operator, colour in zip(scenario.operators, PALETTE, strict=False)
        ],
        "incumbents": [
            {
                "name": incumbent.name,
                "kind": incumbent.kind,
                "x": x_m,
                "y": y_m,
                "inside": is_inside,
            }
            for incumbent, (x_m, y_m, is_inside) in zip(
                scenario.incumbents, incumbents_on_map(scenario), strict=True
            )
        ],
        "shades": [
            {
                "shade": shade,
                "name": RULES[shade].name,
                "text": DESCRIPTIONS[shade],
                "colour": SHADE_COLOURS[shade],
            }
            for shade in ALL_SHADES
        ],
        "stations": [
            {
                "name": station.name,
                "operator": station.operator,
                "position": station.position_m,
                "azimuth": station.panel.azimuth_deg,
            }
            for station in stations(scenario)
        ],
    }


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


def page_routes(state: BrokerState, timeline: TimelineManager, peers: Peers) -> APIRouter:
    """Return the routes of the live page, which needs no server but the broker."""
    api = APIRouter()
    assets = {path.name: path for path in _STATIC.iterdir()}
    assets["plotly.min.js"] = Path(str(files("plotly") / "package_data/plotly.min.js"))
    layout = cache(lambda: _layout(state.scenario))

    @api.get("/", include_in_schema=False)
    async def get_page() -> FileResponse:
        return FileResponse(
            assets["index.html"], headers={"Content-Security-Policy": _CONTENT_SECURITY_POLICY}
        )

    @api.get("/static/{name}", include_in_schema=False)
    async def get_asset(name: str) -> FileResponse:
        if name not in assets:
            raise HTTPException(404, "There is no such file.")
        return FileResponse(assets[name], headers={"Cache-Control": "no-cache"})

    @api.get("/page/layout", include_in_schema=False)
    async def get_layout() -> dict[str, Any]:
        return await asyncio.to_thread(layout)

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
