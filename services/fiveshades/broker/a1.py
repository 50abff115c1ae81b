"""O-RAN's A1 policy service (A1-P v2), with the shade as its one policy type."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response

from fiveshades.broker.a1_status import STATUS_SCHEMA, Callbacks, enforcement
from fiveshades.broker.problems import A1_PREFIX
from fiveshades.broker.state import A1Policy, State
from fiveshades.model.sharing import MAX_WEIGHT, SHADES
from fiveshades.wire import A1Shade

POLICY_TYPE = "fiveshades_Shade_1.0.0"
_MAX_ID_LENGTH = 255
_WEIGHT = {"type": "number", "minimum": 0, "maximum": MAX_WEIGHT}


def _in_shade(shade: str, rule: dict[str, Any]) -> dict[str, Any]:
    return {"if": {"properties": {"shade": {"const": shade}}}, "then": {"properties": rule}}


POLICY_SCHEMA = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "title": POLICY_TYPE,
    "description": "How the operators on the shared carrier cooperate.",
    "type": "object",
    "properties": {"shade": {"type": "string", "enum": list(SHADES)}, "mu": _WEIGHT, "xi": _WEIGHT},
    "required": ["shade"],
    "additionalProperties": False,
    "allOf": [_in_shade("S0", {"mu": False, "xi": False}), _in_shade("S1", {"xi": {"const": 0}})],
}


def _known_type(policyTypeId: Annotated[str, Path(examples=[POLICY_TYPE])]) -> None:
    if policyTypeId != POLICY_TYPE:
        raise HTTPException(404, f"The only policy type is {POLICY_TYPE}.")


def a1_routes(state: State, callbacks: Callbacks) -> APIRouter:
    """There is one carrier, so there is at most one policy."""
    errors = {"description": "RFC 7807 details", "content": {"application/problem+json": {}}}
    api = APIRouter(
        prefix=f"{A1_PREFIX}/policytypes", tags=["O-RAN A1-P"], responses={"default": errors}
    )
    typed = APIRouter(prefix="/{policyTypeId}", dependencies=[Depends(_known_type)])

    def stored() -> A1Policy | None:
        _ = state.current  # refuses until the stored state is loaded
        return state.a1

    def find(policy_id: str) -> A1Policy:
        policy = stored()
        if policy is None or policy.id != policy_id:
            raise HTTPException(404, "There is no policy with that id.")
        return policy

    @api.get("")
    async def list_policy_types() -> list[str]:
        """The policy types' ids."""
        return [POLICY_TYPE]

    @typed.get("")
    async def get_policy_type() -> dict[str, Any]:
        """The schemas of a policy and of its status."""
        return {"policySchema": POLICY_SCHEMA, "statusSchema": STATUS_SCHEMA}

    @typed.get("/policies")
    async def list_policies() -> list[str]:
        """The policies' ids."""
        return [policy.id] if (policy := stored()) else []

    @typed.put("/policies/{policyId}", responses={201: {"description": "Created"}})
    async def put_policy(
        policyId: str,
        body: A1Shade,
        request: Request,
        response: Response,
        destination: Annotated[str | None, Query(alias="notificationDestination")] = None,
    ) -> dict[str, Any]:
        """Create or update the policy, which begins an epoch."""
        if len(policyId) > _MAX_ID_LENGTH:
            raise HTTPException(400, f"A policy id has at most {_MAX_ID_LENGTH} characters.")
        if destination is not None:
            callbacks.check(destination)
        policy = A1Policy(id=policyId, body=body, destination=destination)
        async with state.lock:
            if (old := stored()) and old.id != policyId:
                raise HTTPException(
                    409, f"The policy {old.id} governs the carrier: update or delete it."
                )
            await state.begin(policy=policy.policy, a1=policy)
        if old is None:
            path = f"{A1_PREFIX}/policytypes/{POLICY_TYPE}/policies/{quote(policyId, safe='')}"
            response.status_code = 201
            response.headers["Location"] = str(request.base_url).rstrip("/") + path
        return body.model_dump(exclude_none=True)

    @typed.get("/policies/{policyId}")
    async def get_policy(policyId: str) -> dict[str, Any]:
        """The policy as it was put."""
        return find(policyId).body.model_dump(exclude_none=True)

    @typed.delete("/policies/{policyId}", status_code=204)
    async def delete_policy(policyId: str) -> None:
        """Delete the policy. If it is in force, sharing ends: the testbed goes to S0."""
        async with state.lock:
            find(policyId)
            await state.drop_a1()

    @typed.get("/policies/{policyId}/status")
    async def get_policy_status(policyId: str) -> dict[str, str]:
        """Whether the policy is in force and applied."""
        return enforcement(state, find(policyId))

    api.include_router(typed)
    return api
