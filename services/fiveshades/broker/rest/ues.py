"""The routes that list a result's UEs, and that explain one of them."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query

from fiveshades import wire
from fiveshades.basics import InputError
from fiveshades.broker.explanations import Explanations, NoBreakdown
from fiveshades.broker.rest.epochs import find_epoch
from fiveshades.broker.rest.problems import lookup_errors_as, problem_responses
from fiveshades.broker.state import BrokerState
from fiveshades.model.evaluation import UeExplanation, UeOrder, UeResult, check_ue, worst_first

_EpochName = Annotated[
    int | Literal["latest"],
    Path(description="The epoch's number, or `latest` for the newest.", examples=["latest"]),
]
_Ue = Annotated[int, Path(description="The UE's number in the drop, from 0.", examples=[0])]
_Sort = Annotated[UeOrder, Query(description="The field by which the worst UE comes first.")]


def _applied_epoch(state: BrokerState, name: int | Literal["latest"]) -> wire.Epoch:
    """Return an epoch that has a result, or answer 404, 409 or 410."""
    epoch = state.view(state.current if name == "latest" else find_epoch(state, name))
    match epoch.status:
        case "applied":
            return epoch
        case "failed":
            detail = f"failed, so it has no result: {epoch.reason}"
        case "superseded":
            detail = "was superseded before it had a result: put its setting again."
        case status:
            detail = f"is {status}, and has no result yet: ask again when it is applied."
    raise HTTPException(409, f"Epoch {epoch.epoch} {detail}")


def ue_routes(state: BrokerState) -> APIRouter:
    """Return the routes of a result's UEs."""
    responses = problem_responses(404, 409, 410, 422, 503)
    responses[409]["description"] = "The epoch is not applied, or has no breakdown to explain it by"
    api = APIRouter(prefix="/v1/results", tags=["results"], responses=responses)
    explanations = Explanations(state)

    @api.get("/{epoch}/ues")
    async def list_ues(epoch: _EpochName, sort: _Sort = "rate_mbps") -> list[UeResult]:
        """List an epoch's UEs with the worst first, which for `inr_db` is the highest.

        A UE that no state schedules has no ratios, and comes first. UEs that tie go by number.
        """
        with lookup_errors_as(410):
            return worst_first(await explanations.ues(_applied_epoch(state, epoch)), sort)

    @api.get("/{epoch}/ues/{ue}")
    async def explain_ue(epoch: _EpochName, ue: _Ue) -> UeExplanation:
        """Say why a UE gets its rate: its interferers, its cause, and its figures in each shade."""
        applied = _applied_epoch(state, epoch)
        try:
            with lookup_errors_as(410):
                check_ue(ue, len(await explanations.ues(applied)))
                return await explanations.explain(applied, ue)
        except InputError as error:
            raise HTTPException(404, str(error)) from error
        except NoBreakdown as error:
            raise HTTPException(409, str(error)) from error

    return api
