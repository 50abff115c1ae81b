"""The status of an A1 policy, and the notifications to its owner when that changes."""

import asyncio
from collections.abc import Iterable
from typing import NamedTuple

import httpx

from fiveshades.basics import InputError
from fiveshades.broker.state import A1Policy, BrokerState, policy_of

STATUS_SCHEMA = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "type": "object",
    "properties": {
        "enforceStatus": {"type": "string", "enum": ["ENFORCED", "NOT_ENFORCED"]},
        "enforceReason": {
            "type": "string",
            "enum": ["SCOPE_NOT_APPLICABLE", "STATEMENT_NOT_APPLICABLE", "OTHER_REASON"],
        },
    },
    "required": ["enforceStatus"],
    "additionalProperties": False,
}
_TRIES = 3
_TIMEOUT_S = 3.0


def enforcement_status(state: BrokerState, policy: A1Policy) -> dict[str, str]:
    """Return a policy's status in the form of `STATUS_SCHEMA`.

    A policy is enforced from its first applied epoch on, also while a new drop is computed.
    """
    reason = "OTHER_REASON"
    for epoch in reversed(state.epochs.values()):
        if policy_of(epoch) != policy.policy:
            break
        if epoch.status == "applied":
            return {"enforceStatus": "ENFORCED"}
        if epoch.status == "failed":
            reason = "STATEMENT_NOT_APPLICABLE"
            break
    return {"enforceStatus": "NOT_ENFORCED", "enforceReason": reason}


class _Notification(NamedTuple):
    """The status of a policy, and the URL to which it is posted."""

    destination: str
    status: dict[str, str]
    policy_id: str


def _current_notification(state: BrokerState) -> _Notification | None:
    """Return what the policy's owner should know now, or None if nobody asked to be notified."""
    policy = state.a1_policy
    if not policy or not policy.destination:
        return None
    return _Notification(policy.destination, enforcement_status(state, policy), policy.id)


class A1Notifier:
    """The sender of A1 status notifications.

    The broker is on every operator's network, so it posts only to hosts that it was given.
    """

    def __init__(self, allowed: Iterable[str]) -> None:
        self._allowed = {host.lower() for host in allowed}

    def check(self, destination: str) -> None:
        """Raise `InputError` unless the URL's host, or its host and port, are allowed."""
        try:
            url = httpx.URL(destination)
            host = url.raw_host.decode()
        except (httpx.InvalidURL, ValueError) as error:
            raise InputError("notificationDestination is not a URL.") from error
        port = url.port or (443 if url.scheme == "https" else 80)
        if url.scheme not in ("http", "https") or url.userinfo or not 0 < port < 2**16:
            raise InputError("notificationDestination must be an http or https URL with no user.")
        if not self._allowed & {host, f"{host}:{port}"}:
            raise InputError(
                "The host of notificationDestination is not allowed: add it to the broker's "
                "FIVESHADES_A1_CALLBACK_HOSTS."
            )

    async def notify_changes(self, state: BrokerState) -> None:
        """Post each new status to the policy's destination, until cancelled."""
        last_sent: _Notification | None = None

        def has_changed() -> bool:
            return _current_notification(state) != last_sent

        while True:
            await state.changed.until(has_changed)
            last_sent = _current_notification(state)
            if last_sent is not None:
                await self._post(state, last_sent.destination, last_sent.status)

    async def _post(self, state: BrokerState, destination: str, status: dict[str, str]) -> None:
        """Post a status. A failure is logged and tried again, a few times."""
        for attempt in range(_TRIES):
            try:
                self.check(destination)  # the stored one may date from another configuration
                async with (
                    asyncio.timeout(_TIMEOUT_S),
                    httpx.AsyncClient(trust_env=False) as client,
                ):
                    async with client.stream("POST", destination, json=status) as response:
                        response.raise_for_status()  # a redirect too: it could lead anywhere
                    return
            except (httpx.HTTPError, TimeoutError, InputError) as error:
                state.endpoint.log.warning("an A1 notification failed: %r", error)
                await asyncio.sleep(0.5 * 2**attempt)
