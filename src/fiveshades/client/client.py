"""The REST API as Python calls."""

import math
import os
import time
from collections.abc import Iterator, Mapping
from numbers import Integral
from types import TracebackType
from typing import Any, Self

import httpx

from fiveshades.basics import InputError
from fiveshades.model.evaluation import OperatorGain, UeExplanation, UeResult, check_order
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import TimelineResult
from fiveshades.wire import (
    DEFAULT_URL,
    Audit,
    Epoch,
    EpochResult,
    Status,
    TimelineState,
    describe_epoch,
    describe_timeline,
)

_POLL_S = 10.0  # the longest that one request asks the broker to wait for news


class TestbedError(RuntimeError):
    """The testbed cannot be reached, or an epoch ended without a result."""

    __test__ = False  # else pytest would collect a class whose name begins with Test


class Client:
    """A connection to a broker. `url` and `token` default to FIVESHADES_URL and FIVESHADES_TOKEN.

    Invalid arguments raise `InputError`, and all else `TestbedError`.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self._url = url or os.environ.get("FIVESHADES_URL") or DEFAULT_URL
        token = token or os.environ.get("FIVESHADES_TOKEN")
        try:
            self._http = httpx.Client(
                base_url=self._url,
                headers={b"Authorization": f"Bearer {token}".encode()} if token else None,
                timeout=_POLL_S + 20,
                # The environment's proxy settings are ignored for a broker on this machine.
                trust_env=httpx.URL(self._url).host not in ("localhost", "127.0.0.1", "::1"),
            )
        except httpx.InvalidURL as error:
            raise InputError(f"{self._url} is not a URL such as {DEFAULT_URL}.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection."""
        self._http.close()

    def _request(self, method: str, path: str, **arguments: Any) -> Any:
        """Return the JSON that the broker answers, or raise its refusal as an error."""
        try:
            response = self._http.request(method, path, **arguments)
            content = None if response.status_code == 204 else response.json()
            detail = None if response.is_success else response.json()["detail"]
        except (httpx.HTTPError, ValueError, KeyError, TypeError) as error:
            raise TestbedError(
                f"No testbed answers at {self._url} ({error}). Start one with `fiveshades up`, "
                "or give its URL."
            ) from error
        if detail is not None:
            error_type = InputError if response.is_client_error else TestbedError
            raise error_type(detail)
        return content

    def status(self) -> Status:
        """Return the status of the services, the current epoch and the timeline."""
        return Status.model_validate(self._request("GET", "/v1/status"))

    def epochs(self) -> list[Epoch]:
        """Return the epochs that the broker keeps, the oldest first."""
        return [Epoch.model_validate(epoch) for epoch in self._request("GET", "/v1/epochs")]

    def epoch(self, number: int | None = None, *, wait_s: float = 0) -> Epoch:
        """Return one epoch, by default the newest. An applied one is an `EpochResult`."""
        path = f"/v1/results/{'latest' if number is None else int(number)}"
        content = self._request("GET", path, params={"wait": min(max(wait_s, 0), _POLL_S)})
        record_type = EpochResult if content["status"] == "applied" else Epoch
        return record_type.model_validate(content)

    def result(self, number: int | None = None, *, timeout_s: float = 600) -> EpochResult:
        """Wait for the result of one epoch, by default the newest."""
        deadline = time.monotonic() + timeout_s
        while True:
            epoch = self.epoch(number, wait_s=deadline - time.monotonic())
            if isinstance(epoch, EpochResult):
                return epoch
            if epoch.status in ("failed", "superseded") or time.monotonic() >= deadline:
                raise TestbedError(describe_epoch(epoch))

    def gains(self, number: int | None = None) -> list[OperatorGain]:
        """Return each operator's gain in one epoch, by default the newest, over its split band.

        The list is empty until S0 has been applied to the same UEs, and for S0 itself.
        """
        parameters = {} if number is None else {"epoch": int(number)}
        gains = self._request("GET", "/v1/gains", params=parameters)
        return [OperatorGain.model_validate(gain) for gain in gains]

    def ues(self, number: int | None = None, *, sort: str = "rate_mbps") -> list[UeResult]:
        """Return the UEs of one epoch with the worst first. By default, wait for the newest.

        `sort` is `rate_mbps`, `scheduled_share`, `snr_db`, `sinr_db`, `inr_db` or `ue`.
        """
        query = {"sort": check_order(sort)}
        ues = self._request("GET", self._ues_path(number), params=query)
        return [UeResult.model_validate(ue) for ue in ues]

    def explain(self, ue: int, number: int | None = None) -> UeExplanation:
        """Return why a UE gets its rate in one epoch. By default, wait for the newest."""
        if not isinstance(ue, Integral):
            raise InputError(f"Give a UE by its number, not as {ue!r}.")
        path = f"{self._ues_path(number)}/{int(ue)}"
        return UeExplanation.model_validate(self._request("GET", path))

    def _ues_path(self, number: int | None) -> str:
        return f"/v1/results/{self.result().epoch if number is None else int(number)}/ues"

    def request_shade(
        self,
        shade: str,
        *,
        mu: float | None = None,
        xi: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Epoch:
        """Begin an epoch with this policy, and return at once.

        `options` are those of `PUT /v1/shade`, such as {"objective": "proportional-fair"}.
        """
        # The policy is checked here too, since JSON cannot carry a NaN to the broker's check.
        policy = make_policy(shade, mu, xi, options)
        body = {
            "shade": shade,
            "mu": mu,
            "xi": xi,
            **policy.options.model_dump(exclude_defaults=True),
        }
        return Epoch.model_validate(self._request("PUT", "/v1/shade", json=body))

    def set_shade(
        self,
        shade: str,
        *,
        mu: float | None = None,
        xi: float | None = None,
        options: Mapping[str, Any] | None = None,
        timeout_s: float = 600,
    ) -> EpochResult:
        """Switch the policy, and wait for its result."""
        epoch = self.request_shade(shade, mu=mu, xi=xi, options=options)
        return self.result(epoch.epoch, timeout_s=timeout_s)

    def new_drop(self, seed: int | None = None, *, timeout_s: float = 600) -> EpochResult:
        """Draw new UEs, by default from the next seed, and wait for their result."""
        epoch = self._request("POST", "/v1/drops", json={"seed": seed})
        return self.result(epoch["epoch"], timeout_s=timeout_s)

    def set_live(self, ues_per_s: float) -> Epoch:
        """Let so many UEs arrive each second, and as many leave. 0 stops it."""
        if not math.isfinite(ues_per_s):
            raise InputError(f"The rate must be a number, not {ues_per_s}.")
        return Epoch.model_validate(self._request("PUT", "/v1/live", json={"ues_per_s": ues_per_s}))

    def stream(self, *, timeout_s: float = 600) -> Iterator[EpochResult]:
        """Yield each result from the newest epoch on, until none has come for `timeout_s`."""
        number = self.epoch().epoch
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            current = self.status().current
            if current is None or current.epoch < number:
                time.sleep(0.2)
                continue
            try:
                epoch = self.epoch(number, wait_s=deadline - time.monotonic())
            except InputError:  # the broker no longer keeps this epoch, so skip it
                number += 1
                continue
            if isinstance(epoch, EpochResult):
                yield epoch
                deadline = time.monotonic() + timeout_s
            if epoch.status not in ("pending", "degraded"):
                number += 1

    def start_timeline(
        self, *, seed: int | None = None, duration_s: float | None = None, **settings: float | None
    ) -> TimelineState:
        """Begin a timeline at time 0, in place of any other. `request_shade` toggles it.

        It pauses after `duration_s` of simulated time, if that is given. `settings` are the other
        fields of `POST /v1/timeline`, such as `load_mbps`, `speed_kmh` and `broker_delay_s`.
        """
        body = {"seed": seed, "duration_s": duration_s, **settings}
        for name, value in body.items():
            if isinstance(value, float) and not math.isfinite(value):  # JSON cannot carry it
                raise InputError(f"{name} must be a number, not {value}.")
        return TimelineState.model_validate(self._request("POST", "/v1/timeline", json=body))

    def timeline(self, *, wait_s: float = 0) -> TimelineState:
        """Return where the timeline stands, once it has stopped or `wait_s` have passed."""
        deadline = time.monotonic() + wait_s
        while True:
            query = {"wait": min(max(deadline - time.monotonic(), 0), _POLL_S)}
            state = TimelineState.model_validate(self._request("GET", "/v1/timeline", params=query))
            if state.status not in ("running", "degraded") or time.monotonic() >= deadline:
                return state

    def pause_timeline(self) -> TimelineState:
        """Pause the timeline, at the step that the returned state shows."""
        return TimelineState.model_validate(
            self._request("PUT", "/v1/timeline", json={"running": False})
        )

    def resume_timeline(self) -> TimelineState:
        """Let the timeline run on to its `duration_s`, or without end if that is unset or past."""
        return TimelineState.model_validate(
            self._request("PUT", "/v1/timeline", json={"running": True})
        )

    def step_timeline(self, steps: int = 1, *, timeout_s: float = 600) -> TimelineState:
        """Take some steps, and wait until it has paused after them."""
        self._request("POST", "/v1/timeline/steps", json={"steps": steps})
        state = self.timeline(wait_s=timeout_s)
        if state.status != "paused":
            raise TestbedError(describe_timeline(state))
        return state

    def timeline_result(self) -> TimelineResult:
        """Return what `fiveshades simulate` gives for the time so far."""
        return TimelineResult.model_validate(self._request("GET", "/v1/timeline/result"))

    def delete_timeline(self) -> None:
        """Delete the timeline, so that the KPIs are the newest epoch's again."""
        self._request("DELETE", "/v1/timeline")

    def audit(self, number: int | None = None) -> Audit:
        """Return the log of what crossed the broker in one epoch, by default the newest."""
        query = {} if number is None else {"epoch": number}
        return Audit.model_validate(self._request("GET", "/v1/audit", params=query))
