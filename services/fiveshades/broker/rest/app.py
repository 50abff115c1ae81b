"""The broker's web application: its routes, its health checks and its answers to errors."""

from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException as AnyHttpError

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.rest.a1 import a1_routes
from fiveshades.broker.rest.a1_status import A1Notifier
from fiveshades.broker.rest.epochs import epoch_routes
from fiveshades.broker.rest.monitoring import monitoring_routes
from fiveshades.broker.rest.page import page_routes
from fiveshades.broker.rest.problems import explain_invalid, problem_response
from fiveshades.broker.rest.request_filter import RequestFilter
from fiveshades.broker.rest.timeline import timeline_routes
from fiveshades.broker.rest.ues import ue_routes
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.sharing import DESCRIPTIONS
from fiveshades.runtime import Access, Peers, Transient


def _health_routes(state: BrokerState) -> APIRouter:
    """Return the routes of liveness and readiness."""
    api = APIRouter(tags=["health"])

    @api.get("/healthz")
    async def get_health() -> dict[str, bool]:
        """Say that the broker is alive."""
        return {"alive": True}

    @api.get("/readyz", responses={503: {"model": wire.Readiness}})
    async def get_readiness(response: Response) -> wire.Readiness:
        """Say whether every service has joined."""
        missing = state.presence.missing()
        response.status_code = 503 if missing else 200
        return wire.Readiness(ready=not missing, missing=missing)

    return api


async def _answer_error(request: Request, error: Exception) -> JSONResponse:
    """Return the response to an error that a route raised."""
    path = request.scope["path"]
    if isinstance(error, AnyHttpError):
        return problem_response(path, error.status_code, error.detail, error.headers)
    detail = explain_invalid(error) if isinstance(error, RequestValidationError) else str(error)
    return problem_response(path, 503 if isinstance(error, Transient) else 422, detail)


def make_app(
    state: BrokerState,
    timeline: TimelineManager,
    access: Access,
    notifier: A1Notifier,
    peers: Peers,
) -> FastAPI:
    """Return the application. Its pages need no internet."""
    shades = "\n".join(f"- **{shade}**: {text}" for shade, text in DESCRIPTIONS.items())
    app: FastAPI = FastAPIOffline(
        title="fiveshades",
        version=version("fiveshades"),
        description=f"Switch how operators cooperate, and read what their UEs get.\n\n{shades}",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        # `RequestFilter` checks the token. This only gives the documentation its Authorize button.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if access.token else [],
    )
    app.add_middleware(RequestFilter, access)
    app.include_router(epoch_routes(state, timeline))
    app.include_router(ue_routes(state))
    app.include_router(timeline_routes(state, timeline))
    app.include_router(page_routes(state, timeline, peers))
    app.include_router(monitoring_routes(state, timeline))
    app.include_router(a1_routes(state, notifier))
    app.include_router(_health_routes(state))
    for error_type in (AnyHttpError, RequestValidationError, InputError, Transient):
        app.add_exception_handler(error_type, _answer_error)
    return app
