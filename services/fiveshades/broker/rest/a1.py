"""O-RAN's A1 policy service (A1-P v2), with the shade as its one policy type."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response

from fiveshades.broker.rest.a1_status import STATUS_SCHEMA, A1Notifier, enforcement_status
from fiveshades.broker.rest.problems import A1_PREFIX
from fiveshades.broker.state import A1Policy, BrokerState
from fiveshades.model.sharing import MAX_WEIGHT, SHADES
from fiveshades.wire import A1Shade

POLICY_TYPE = "fiveshades_Shade_1.0.0"
_MAX_ID_LENGTH = 255
_WEIGHT = {"type": "number", "minimum": 0, "maximum": MAX_WEIGHT}


def _rule_for_shade(shade: str, rule: dict[str, Any]) -> dict[str, Any]:
    """Return a JSON Schema rule on a policy's properties that holds in one shade only."""
    return {"if": {"properties": {"shade": {"const": shade}}}, "then": {"properties": rule}}


POLICY_SCHEMA = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "title": POLICY_TYPE,
    "description": "How the operators on the shared carrier cooperate.",
    "type": "object",
    "properties": {"shade": {"type": "string", "enum": list(SHADES)}, "mu": _WEIGHT, "xi": _WEIGHT},
    "required": ["shade"],
    "additionalProperties": False,
    "allOf": [
        _rule_for_shade("S0", {"mu": False, "xi": False}),
        _rule_for_shade("S1", {"xi": {"const": 0}}),
    ],
}


def _require_known_type(policyTypeId: Annotated[str, Path(examples=[POLICY_TYPE])]) -> None:
    if policyTypeId != POLICY_TYPE:
        raise HTTPException(404, f"The only policy type is {POLICY_TYPE}.")


def a1_routes(state: BrokerState, notifier: A1Notifier) -> APIRouter:
    """Return A1's routes. There is one carrier, so there is at most one policy."""
    errors = {"description": "RFC 7807 details", "content": {"application/problem+json": {}}}
    api = APIRouter(
        prefix=f"{A1_PREFIX}/policytypes", tags=["O-RAN A1-P"], responses={"default": errors}
    )
    type_api = APIRouter(prefix="/{policyTypeId}", dependencies=[Depends(_require_known_type)])

    def stored_policy() -> A1Policy | None:
        state.require_loaded()
        return state.a1_policy

    def find_policy(policy_id: str) -> A1Policy:
        policy = stored_policy()
        if policy is None or policy.id != policy_id:
            raise HTTPException(404, "There is no policy with that id.")
        return policy

    @api.get("")
    async def list_policy_types() -> list[str]:
        """List the ids of the policy types."""
        return [POLICY_TYPE]

    @type_api.get("")
    async def get_policy_type() -> dict[str, Any]:
        """Return the schemas of a policy and of its status."""
        return {"policySchema": POLICY_SCHEMA, "statusSchema": STATUS_SCHEMA}

    @type_api.get("/policies")
    async def list_policies() -> list[str]:
        """List the ids of the policies."""
        policy = stored_policy()
        return [policy.id] if policy else []

    @type_api.put("/policies/{policyId}", responses={201: {"description": "Created"}})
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
            notifier.check(destination)
        policy = A1Policy(id=policyId, body=body, destination=destination)
        async with state.lock:
            previous = stored_policy()
            if previous and previous.id != policyId:
                raise HTTPException(
                    409, f"The policy {previous.id} governs the carrier: update or delete it."
                )
            await state.begin(policy=policy.policy, a1_policy=policy)
        if previous is None:
            path = f"{A1_PREFIX}/policytypes/{POLICY_TYPE}/policies/{quote(policyId, safe='')}"
            response.status_code = 201
            response.headers["Location"] = str(request.base_url).rstrip("/") + path
        return body.model_dump(exclude_none=True)

    @type_api.get("/policies/{policyId}")
    async def get_policy(policyId: str) -> dict[str, Any]:
        """Return the policy as it was put."""
        return find_policy(policyId).body.model_dump(exclude_none=True)

    @type_api.delete("/policies/{policyId}", status_code=204)
    async def delete_policy(policyId: str) -> None:
        """Delete the policy. If it is in force, sharing ends: the testbed goes to S0."""
        async with state.lock:
            find_policy(policyId)
            await state.delete_a1_policy()

    @type_api.get("/policies/{policyId}/status")
    async def get_policy_status(policyId: str) -> dict[str, str]:
        """Say whether the policy is in force and applied."""
        return enforcement_status(state, find_policy(policyId))

    api.include_router(type_api)
    return api
