"""The broker's state: epochs, and what belongs to the current one. REST and gRPC share it."""

import asyncio
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from fiveshades.basics import InputError, Record
from fiveshades.broker.exchange import Exchange, Limits
from fiveshades.broker.ledger import Ledger
from fiveshades.broker.presence import Presence
from fiveshades.broker.store import Store
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import Options, Policy, make_policy, options_of
from fiveshades.runtime import Endpoint, NotReady, Signal, Superseded, Transient
from fiveshades.scenario import digest, fingerprint, method_of, stations, title_of
from fiveshades.wire import A1Shade, Epoch, EpochResult, ServiceStatus, Status, TimelineStatus

_INHERITED = {"shade", "mu", "xi", "seed", "turnover", "ues_per_s", *Options.model_fields}


def policy_of(epoch: Epoch) -> Policy:
    """An epoch's policy."""
    return Policy(epoch.shade, epoch.mu, epoch.xi, options_of(epoch))


class A1Policy(Record):
    """A policy that came over A1. It is stored with the epochs."""

    id: str
    body: A1Shade
    destination: str | None

    @property
    def policy(self) -> Policy:
        """With the shade's defaults filled in."""
        return make_policy(self.body.shade, self.body.mu, self.body.xi)


class State:
    """Redis gets every change before anyone hears of it."""

    def __init__(
        self, endpoint: Endpoint, store: Store, ledger: Ledger, states: str, keep: int, inputs: str
    ) -> None:
        self.endpoint, self.store, self.states, self._keep = endpoint, store, states, keep
        self.ledger = ledger
        self.scenario, self.network = endpoint.options.scenario, endpoint.network
        self.presence, self.changed = Presence(endpoint.roster), Signal()
        self.instance = secrets.token_hex(8)
        self.epochs: dict[int, Epoch] = {}  # in order
        self.progress = 0.0
        self.a1: A1Policy | None = None
        self._notes = {"scenario": fingerprint(self.scenario), "states": states, "inputs": inputs}
        self.basis = digest([self._notes["scenario"], inputs])  # of a timeline
        self.lock = asyncio.Lock()
        self._exchange: Exchange | None = None
        self._known: dict[object, int] = {}  # epochs by setting

    @property
    def number(self) -> int:
        """Of the current epoch, or 0 until the state is loaded."""
        return next(reversed(self.epochs), 0)

    @property
    def current(self) -> Epoch:
        """The newest epoch."""
        if not self.epochs:
            raise Transient("The broker has not reached Redis yet.")
        return self.epochs[self.number]

    def exchange(self, number: int) -> Exchange:
        """The exchange of the epoch that a message names, which must be the current one."""
        if number != self.current.epoch or self._exchange is None:
            raise Superseded(f"the current epoch is {self.number}, not {number}")
        return self._exchange

    def _open_exchange(self) -> None:
        ues = [0] * len(self.network.operators)
        for station in stations(self.scenario):
            ues[station.operator] += station.ues
        limits = Limits(ues, self.scenario.scheduler.layers)
        terms = method_of(self.scenario, policy_of(self.current)).terms
        self._exchange, self.progress = Exchange(terms, limits), 0.0

    async def load(self) -> None:
        """Go on from the stored state. Hold `lock` for it.

        Another scenario, input or estimator begins a new epoch, as does the loss of the last.
        """
        notes, epochs, last = self.ledger.compare(await self.store.load())
        self.store.revision = max(self.store.revision, self.ledger.revision)
        self.a1 = A1Policy.model_validate_json(notes["a1"]) if notes.get("a1") else None
        is_whole = last and last.epoch == self.ledger.highest and last.epoch in epochs
        if last and is_whole and self._notes.items() <= notes.items():
            # Stored again, since a last change that began no epoch may be what Redis has lost.
            await self._commit(epochs, [last], await self.store.result(last.epoch), self.a1)
            self._open_exchange()
        elif notes.get("scenario") == self._notes["scenario"]:
            await self._begin(epochs, {}, self.a1, last)
        else:
            changes = {"seed": 0, "turnover": 0, "ues_per_s": 0}
            try:
                if last:
                    method_of(self.scenario, policy_of(last))
            except InputError:  # such as a shade for an operator that is gone
                changes |= make_policy("S0").fields()
            await self._begin(epochs, changes, self.a1, last)

    async def begin(
        self, policy: Policy | None = None, a1: A1Policy | None = None, **changes: float
    ) -> Epoch:
        """Begin an epoch that is like the current one but for the changes. Hold `lock` for it."""
        _ = self.current
        if policy:
            method_of(self.scenario, policy)  # refuses one that does not fit
        return await self._begin(
            self.epochs, changes | (policy.fields() if policy else {}), a1 or self.a1
        )

    async def drop_a1(self) -> None:
        """Forget the A1 policy, and end the sharing if it is in force. Hold `lock` for it."""
        if self.a1 and self.a1.policy == policy_of(self.current):
            await self._begin(self.epochs, make_policy("S0").fields(), None)
        else:
            await self._commit(
                self.epochs, [self.current], await self.store.result(self.number), None
            )

    def _setting(self, epoch: Epoch) -> object:
        # A service that has restarted may run other code or hold other channels, and a moving
        # network's schedules depend on those before.
        drop = epoch.seed if not epoch.turnover else (epoch.seed, epoch.epoch)
        return policy_of(epoch), drop, self.presence.arrivals

    async def _begin(
        self,
        history: dict[int, Epoch],
        changes: dict[str, Any],
        a1: A1Policy | None,
        like: Epoch | None = None,
    ) -> Epoch:
        last = next(reversed(history.values()), None)
        like = like or last
        kept = like.model_dump(include=_INHERITED) if like else make_policy("S0").fields()
        epoch = Epoch(
            epoch=self.ledger.highest + 1,
            status="pending",
            scenario=title_of(self.scenario),
            setup=digest(self._notes),
            started=datetime.now(UTC),
            **kept | changes,
        )
        earlier = None if self.presence.missing() else self._known.get(self._setting(epoch))
        result = await self.store.result(earlier) if earlier else None
        epochs = [_ended(last, "superseded")] if last and last.status == "pending" else []
        epochs.append(_ended(epoch, "applied", reused_from=earlier) if result else epoch)
        await self._commit(history, epochs, result, a1)
        self._open_exchange()
        if result:
            self._known[self._setting(epoch)] = epoch.epoch
        self.endpoint.log.info("began %s on seed %d", epoch.shade, epoch.seed)
        return self.view(self.current)

    async def finish(self, number: int, outcome: Result | str) -> None:
        """End the current epoch with its result, or with the reason why it has none."""
        async with self.lock:
            exchange, epoch, result = self.exchange(number), self.current, None
            if epoch.status != "pending":
                return
            if isinstance(outcome, str):
                epoch = _ended(epoch, "failed", reason=outcome)
            elif exchange.is_complete:
                epoch = _ended(epoch, "applied")
                result = outcome.model_copy(
                    update={"exchanged_bytes": exchange.bytes}
                ).model_dump_json()
            else:
                raise NotReady("the operators have not published again since the broker restarted")
            await self._commit(self.epochs, [epoch], result, self.a1)
            if result:
                self._known[self._setting(epoch)] = number
            self.endpoint.log.info("%s", epoch.reason or epoch.status)

    async def _commit(
        self,
        history: dict[int, Epoch],
        changes: list[Epoch],
        result: str | None,
        a1: A1Policy | None,
    ) -> None:
        epochs = history | {epoch.epoch: epoch for epoch in changes}
        # Results are counted apart, so that a burst of toggles pushes none out.
        applied = [n for n, epoch in epochs.items() if epoch.status == "applied"]
        others = [n for n, epoch in epochs.items() if epoch.status != "applied"]
        expired = {*applied[: -self._keep], *others[: -self._keep]}
        notes = self._notes | {"a1": a1.model_dump_json() if a1 else ""}
        checksums = await self.store.commit(changes, result, expired, notes)
        epochs = {n: epoch for n, epoch in epochs.items() if n not in expired}
        await self.ledger.record(self.store.revision, notes, epochs, checksums)
        self.a1, self.epochs = a1, epochs
        self._known = {setting: n for setting, n in self._known.items() if n in self.epochs}
        self.changed.fire()

    def _reasons(self) -> dict[str, str]:
        reasons = self.presence.reasons()
        if reasons.keys() - {"redis"} and self.endpoint.credentials.are_replaced():
            news = "The broker's keys were replaced after it started: restart all services."
            return {name: f"{reason} {news}" for name, reason in reasons.items()}
        return reasons

    def view(self, epoch: Epoch) -> Epoch:
        """An epoch as users see it: an unfinished one names what it waits for."""
        if epoch.status != "pending":
            return epoch
        live: dict[str, Any] = {"missing": self.presence.missing(), "progress": self.progress}
        if reasons := self._reasons():
            live |= {"status": "degraded", "reason": next(iter(reasons.values()))}
        return epoch.model_copy(update=live)

    async def result(self, epoch: Epoch) -> Epoch:
        """An `EpochResult` if the epoch is applied, and else the epoch alone."""
        if epoch.status != "applied":
            return self.view(epoch)
        try:
            result = Result.model_validate_json(await self.store.result(epoch.epoch) or "")
        except ValueError as error:
            message = f"Redis no longer holds the result of epoch {epoch.epoch}."
            raise LookupError(message) from error
        return EpochResult(**{**dict(result), **dict(epoch)})

    async def last_result(self) -> EpochResult | None:
        """Of the newest applied epoch."""
        applied = [epoch for epoch in self.epochs.values() if epoch.status == "applied"]
        with suppress(LookupError):
            result = await self.result(applied[-1])
            return result if isinstance(result, EpochResult) else None
        return None

    def status(self, timeline: TimelineStatus | None = None) -> Status:
        """The services, the current epoch and the timeline."""
        missing, names = self.presence.missing(), self.network.operator_names
        reasons = self._reasons()
        members = [(m.name, m.role, m.operator) for m in self.endpoint.roster.values()]
        services = [
            ServiceStatus(
                name=name,
                role=role,
                operator=names[operator] if operator >= 0 else None,
                up=name not in missing,
                reason=reasons.get(name),
            )
            for name, role, operator in [("redis", "redis", -1), *members]
        ]
        return Status(
            ready=not missing,
            missing=missing,
            current=self.view(self.current) if self.epochs else None,
            exchanged_bytes=self._exchange.bytes if self._exchange else 0,
            services=services,
            warnings=list(self.ledger.warnings.values()),
            timeline=timeline,
        )


def _ended(epoch: Epoch, status: str, **details: Any) -> Epoch:
    progress = float(status == "applied")
    return epoch.model_copy(
        update={"status": status, "ended": datetime.now(UTC), "progress": progress, **details}
    )
