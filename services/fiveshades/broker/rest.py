"""The broker's REST API."""

from importlib.metadata import version
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Path, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException as AnyHttpError

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.a1 import a1_routes
from fiveshades.broker.a1_status import Callbacks
from fiveshades.broker.gains import gains_of
from fiveshades.broker.guard import Guard
from fiveshades.broker.kpis import metrics_routes
from fiveshades.broker.page import page_routes
from fiveshades.broker.problems import explain_invalid, problem, problems
from fiveshades.broker.state import State
from fiveshades.broker.timeline import TimelineManager, timeline_routes
from fiveshades.model.evaluation import OperatorGain
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.sharing import DESCRIPTIONS, make_policy
from fiveshades.runtime import Access, Peers, Transient
from fiveshades.scenario import Scenario, is_channel_file

Wait = Annotated[
    float, Query(ge=0, le=300, description="Seconds to wait for an unfinished epoch to end.")
]
EpochNumber = Annotated[int, Path(description="The epoch's number.", examples=[1])]
OptionalEpoch = Annotated[int | None, Query(description="By default the current epoch.")]


def find_epoch(state: State, number: int) -> wire.Epoch:
    """An epoch that is still kept."""
    if not 1 <= number <= state.current.epoch:
        raise HTTPException(404, f"There is no epoch {number}: the current one is {state.number}.")
    if number not in state.epochs and state.ledger.has_lost(number):
        raise HTTPException(410, f"Epoch {number} was lost from Redis: put its setting again.")
    if number not in state.epochs:
        raise HTTPException(410, f"Epoch {number} has expired: start with a larger --keep.")
    return state.epochs[number]


def _routes(state: State, desk: TimelineManager) -> APIRouter:
    api = APIRouter(prefix="/v1", responses=problems(503))

    @api.get("/shade", tags=["control"])
    async def get_shade() -> wire.Epoch:
        """The policy in force, with its epoch."""
        return state.view(state.current)

    @api.put("/shade", tags=["control"], responses=problems(400, 422))
    async def put_shade(request: wire.ShadeRequest) -> wire.Epoch:
        """Begin an epoch with this policy. Its result follows at `/v1/results/{epoch}`."""
        async with state.lock:
            return await state.begin(make_policy(request.shade, request.mu, request.xi, request))

    @api.post("/drops", tags=["control"], responses=problems(400, 422))
    async def post_drop(request: wire.DropRequest | None = None) -> wire.Epoch:
        """Begin an epoch with UEs drawn from a seed."""
        async with state.lock:
            seed = request.seed if request else None
            next_seed = (state.current.seed + 1) % (MAX_SEED + 1)
            return await state.begin(seed=next_seed if seed is None else seed, turnover=0)

    @api.put("/live", tags=["control"], responses=problems(400, 422))
    async def put_live(request: wire.LiveRequest) -> wire.Epoch:
        """Let UEs come and go. Epochs then follow one another until the rate is set to 0."""
        if request.ues_per_s and is_channel_file(state.scenario.scene.source):
            raise InputError("A channel file has no other UEs that could arrive: use a scene.")
        async with state.lock:
            return await state.begin(ues_per_s=request.ues_per_s)

    async def result(epoch: wire.Epoch) -> wire.Epoch:
        try:
            return await state.result(epoch)
        except LookupError as error:
            raise HTTPException(410, str(error)) from error

    @api.get("/results/latest", tags=["results"], responses=problems(410, 422))
    async def get_latest_result(wait: Wait = 0) -> wire.EpochResult | wire.Epoch:
        """The newest epoch, with its figures once it is applied."""
        await state.changed.until(lambda: state.current.status != "pending", wait)
        return await result(state.current)

    @api.get("/results/{epoch}", tags=["results"], responses=problems(404, 410, 422))
    async def get_result(epoch: EpochNumber, wait: Wait = 0) -> wire.EpochResult | wire.Epoch:
        """One epoch, with its figures if it is applied."""
        await state.changed.until(lambda: find_epoch(state, epoch).status != "pending", wait)
        return await result(find_epoch(state, epoch))

    @api.get("/gains", tags=["results"], responses=problems(404, 410, 422))
    async def get_gains(epoch: OptionalEpoch = None) -> list[OperatorGain]:
        """Each operator's gain or loss against its own split band, by default in this epoch.

        The list is empty until the epoch and S0 on the same UEs are applied, and for S0 itself.
        """
        chosen = state.current if epoch is None else find_epoch(state, epoch)
        try:
            return await gains_of(state, chosen)
        except LookupError as error:
            raise HTTPException(410, str(error)) from error

    @api.get("/epochs", tags=["results"])
    async def list_epochs() -> list[wire.Epoch]:
        """All epochs that are kept, the oldest first."""
        return [state.view(epoch) for epoch in state.epochs.values()]

    @api.get("/audit", tags=["results"], responses=problems(404, 410, 422))
    async def get_audit(epoch: OptionalEpoch = None) -> wire.Audit:
        """Who sent what to whom, by default in the current epoch."""
        number = (state.current if epoch is None else find_epoch(state, epoch)).epoch
        return wire.Audit(epoch=number, entries=await state.store.audit(number))

    @api.get("/status", tags=["health"])
    async def get_status() -> wire.Status:
        """Every service, the current epoch and the timeline."""
        return state.status(desk.status())

    @api.get("/scenario", tags=["health"])
    async def get_scenario() -> Scenario:
        """The scenario, with every setting spelt out."""
        return state.scenario

    return api


def make_app(
    state: State, desk: TimelineManager, access: Access, callbacks: Callbacks, peers: Peers
) -> FastAPI:
    """The application, whose pages need no internet."""
    shades = "\n".join(f"- **{shade}**: {text}" for shade, text in DESCRIPTIONS.items())
    app: FastAPI = FastAPIOffline(
        title="fiveshades",
        version=version("fiveshades"),
        description=f"Switch how operators cooperate, and read what their UEs get.\n\n{shades}",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        # `Guard` checks the token. This only gives the documentation its Authorize button.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if access.token else [],
    )
    app.add_middleware(Guard, access)
    for routes in (
        _routes(state, desk),
        timeline_routes(state, desk),
        page_routes(state, desk, peers),
        metrics_routes(state, desk),
        a1_routes(state, callbacks),
    ):
        app.include_router(routes)

    @app.get("/healthz", tags=["health"])
    async def get_health() -> dict[str, bool]:
        """Whether the broker is alive."""
        return {"alive": True}

    @app.get("/readyz", tags=["health"], responses={503: {"model": wire.Readiness}})
    async def get_readiness(response: Response) -> wire.Readiness:
        """Whether every service has joined."""
        missing = state.presence.missing()
        response.status_code = 503 if missing else 200
        return wire.Readiness(ready=not missing, missing=missing)

    async def refuse(request: Request, error: Exception) -> JSONResponse:
        path = request.scope["path"]
        if isinstance(error, AnyHttpError):
            return problem(path, error.status_code, error.detail, error.headers)
        detail = explain_invalid(error) if isinstance(error, RequestValidationError) else str(error)
        return problem(path, 503 if isinstance(error, Transient) else 422, detail)

    for kind in (AnyHttpError, RequestValidationError, InputError, Transient):
        app.add_exception_handler(kind, refuse)
    return app
