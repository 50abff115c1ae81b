"""The routes under `/v1` that begin epochs and read their results."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query

from fiveshades import wire
from fiveshades.broker.gains import gains_of
from fiveshades.broker.live import check_live_mode
from fiveshades.broker.rest.problems import lookup_errors_as, problem_responses
from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.evaluation import OperatorGain
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import Scenario

Wait = Annotated[
    float, Query(ge=0, le=300, description="Seconds to wait for an unfinished epoch to end.")
]
EpochNumber = Annotated[int, Path(description="The epoch's number.", examples=[1])]
OptionalEpoch = Annotated[int | None, Query(description="By default the current epoch.")]


def find_epoch(state: BrokerState, number: int) -> wire.Epoch:
    """Return an epoch that is still kept, or answer 404 or 410."""
    if not 1 <= number <= state.current.epoch:
        raise HTTPException(
            404, f"There is no epoch {number}: the current one is {state.epoch_number}."
        )
    if number not in state.epochs and state.ledger.has_lost(number):
        raise HTTPException(410, f"Epoch {number} was lost from Redis: put its setting again.")
    if number not in state.epochs:
        raise HTTPException(410, f"Epoch {number} has expired: start with a larger --keep.")
    return state.epochs[number]


def _find_epoch_or_current(state: BrokerState, number: int | None) -> wire.Epoch:
    return state.current if number is None else find_epoch(state, number)


def epoch_routes(state: BrokerState, timeline: TimelineManager) -> APIRouter:
    """Return the routes that control the testbed, and those of its results and status."""
    api = APIRouter(prefix="/v1", responses=problem_responses(503))

    @api.get("/shade", tags=["control"])
    async def get_shade() -> wire.Epoch:
        """Return the policy in force, with its epoch."""
        return state.view(state.current)

    @api.put("/shade", tags=["control"], responses=problem_responses(400, 422))
    async def put_shade(request: wire.ShadeRequest) -> wire.Epoch:
        """Begin an epoch with this policy. Its result follows at `/v1/results/{epoch}`."""
        async with state.lock:
            return await state.begin(make_policy(request.shade, request.mu, request.xi, request))

    @api.post("/drops", tags=["control"], responses=problem_responses(400, 422))
    async def post_drop(request: wire.DropRequest | None = None) -> wire.Epoch:
        """Begin an epoch with UEs drawn from a seed."""
        async with state.lock:
            seed = request.seed if request else None
            next_seed = (state.current.seed + 1) % (MAX_SEED + 1)
            return await state.begin(seed=next_seed if seed is None else seed, turnover=0)

    @api.put("/live", tags=["control"], responses=problem_responses(400, 422))
    async def put_live(request: wire.LiveRequest) -> wire.Epoch:
        """Let UEs come and go. Epochs then follow one another until the rate is set to 0."""
        if request.ues_per_s:
            check_live_mode(state.scenario)
        async with state.lock:
            return await state.begin(ues_per_s=request.ues_per_s)

    async def with_result(epoch: wire.Epoch) -> wire.Epoch:
        with lookup_errors_as(410):
            return await state.result(epoch)

    @api.get("/results/latest", tags=["results"], responses=problem_responses(410, 422))
    async def get_latest_result(wait: Wait = 0) -> wire.EpochResult | wire.Epoch:
        """Return the newest epoch, with its figures once it is applied."""
        await state.changed.until(lambda: state.current.status != "pending", wait)
        return await with_result(state.current)

    @api.get("/results/{epoch}", tags=["results"], responses=problem_responses(404, 410, 422))
    async def get_result(epoch: EpochNumber, wait: Wait = 0) -> wire.EpochResult | wire.Epoch:
        """Return one epoch, with its figures if it is applied."""
        await state.changed.until(lambda: find_epoch(state, epoch).status != "pending", wait)
        return await with_result(find_epoch(state, epoch))

    @api.get("/gains", tags=["results"], responses=problem_responses(404, 410, 422))
    async def get_gains(epoch: OptionalEpoch = None) -> list[OperatorGain]:
        """Return each operator's gain or loss against its own split band, by default now.

        The list is empty until the epoch and S0 on the same UEs are applied, and for S0 itself.
        """
        chosen = _find_epoch_or_current(state, epoch)
        with lookup_errors_as(410):
            return await gains_of(state, chosen)

    @api.get("/epochs", tags=["results"])
    async def list_epochs() -> list[wire.Epoch]:
        """List all epochs that are kept, the oldest first."""
        return [state.view(epoch) for epoch in state.epochs.values()]

    @api.get("/audit", tags=["results"], responses=problem_responses(404, 410, 422))
    async def get_audit(epoch: OptionalEpoch = None) -> wire.Audit:
        """List who sent what to whom, by default in the current epoch."""
        number = _find_epoch_or_current(state, epoch).epoch
        return wire.Audit(epoch=number, entries=await state.store.audit(number))

    @api.get("/status", tags=["health"])
    async def get_status() -> wire.Status:
        """Return the status of every service, the current epoch and the timeline."""
        return state.status(timeline.status())

    @api.get("/scenario", tags=["health"])
    async def get_scenario() -> Scenario:
        """Return the scenario, with every setting spelt out."""
        return state.scenario

    return api
