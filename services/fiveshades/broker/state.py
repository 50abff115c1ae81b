"""The broker's state: epochs, and what belongs to the current one. REST and gRPC share it."""

import asyncio
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from fiveshades.assembly import method_of, require_with
from fiveshades.basics import InputError, Record
from fiveshades.broker.exchange import Exchange
from fiveshades.broker.ledger import Ledger
from fiveshades.broker.presence import Presence
from fiveshades.broker.store import RedisStore
from fiveshades.model import Feature
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import OperatorLimits, Options, Policy, make_policy, options_of
from fiveshades.runtime import (
    EXPECTED_ERRORS,
    ChangeNotifier,
    Endpoint,
    NotReady,
    Superseded,
    Transient,
)
from fiveshades.scenario import digest, fingerprint, title_of
from fiveshades.wire import (
    A1Shade,
    Epoch,
    EpochResult,
    ServiceStatus,
    Status,
    TimelineStatus,
    is_intact_breakdown,
)

_INHERITED_FIELDS = {"shade", "mu", "xi", "seed", "turnover", "ues_per_s", *Options.model_fields}


def policy_of(epoch: Epoch) -> Policy:
    """Return the policy that an epoch puts in force."""
    return Policy(epoch.shade, epoch.mu, epoch.xi, options_of(epoch))


def _expired(epochs: dict[int, Epoch], kept: int) -> set[int]:
    """Return the numbers of the epochs that are past their quota of `kept`.

    There are three quotas: for the results of seeds' own UEs, for results with turnover, and for
    epochs with no result. So neither the live mode nor a burst of toggles expires a baseline.
    """
    by_quota: dict[str, list[int]] = {"no result": [], "turnover": [], "own UEs": []}
    for number, epoch in epochs.items():
        if epoch.status != "applied":
            by_quota["no result"].append(number)
        else:
            by_quota["turnover" if epoch.turnover else "own UEs"].append(number)
    return {number for numbers in by_quota.values() for number in numbers[:-kept]}


class A1Policy(Record):
    """A policy that came over A1. It is stored with the epochs."""

    id: str
    body: A1Shade
    destination: str | None

    @property
    def policy(self) -> Policy:
        """Return the policy, with the shade's defaults filled in."""
        return make_policy(self.body.shade, self.body.mu, self.body.xi)


class BrokerState:
    """The broker's epochs, its A1 policy, and the current epoch's exchange.

    Every change is stored in Redis before it shows here, and then `changed` fires.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        store: RedisStore,
        ledger: Ledger,
        joint_states: str,
        kept_epochs: int,
        inputs_digest: str,
    ) -> None:
        self.endpoint = endpoint
        self.store = store
        self.ledger = ledger
        self.scenario = endpoint.options.scenario
        self.network = endpoint.network
        self.joint_states = joint_states
        self.instance = secrets.token_hex(8)  # shows the services that the broker has restarted
        self.presence = Presence(endpoint.roster)
        self.changed = ChangeNotifier()
        self.lock = asyncio.Lock()  # held for every change that is stored
        self.epochs: dict[int, Epoch] = {}  # by number, in order
        self.progress = 0.0  # of the current epoch's evaluation, from 0 to 1
        self.a1_policy: A1Policy | None = None
        scenario_fingerprint = fingerprint(self.scenario)
        self.scenario_digest = digest([scenario_fingerprint, inputs_digest])  # with its files
        self._metadata = {
            "scenario": scenario_fingerprint,
            "states": joint_states,
            "inputs": inputs_digest,
        }
        self._kept_epochs = kept_epochs
        self._exchange: Exchange | None = None
        self._applied_by_key: dict[object, int] = {}  # epochs whose results can be reused

    def require_loaded(self) -> None:
        """Raise `Transient` until the stored state has been loaded from Redis."""
        if not self.epochs:
            raise Transient("The broker has not reached Redis yet.")

    @property
    def epoch_number(self) -> int:
        """Return the current epoch's number, or 0 until the state is loaded."""
        return next(reversed(self.epochs), 0)

    @property
    def current(self) -> Epoch:
        """Return the newest epoch, or raise `Transient` until the state is loaded."""
        self.require_loaded()
        return self.epochs[self.epoch_number]

    def exchange(self, number: int) -> Exchange:
        """Return the exchange of the epoch that a message names. That must be the current one."""
        if number != self.current.epoch or self._exchange is None:
            raise Superseded(f"the current epoch is {self.epoch_number}, not {number}")
        return self._exchange

    def _open_exchange(self) -> None:
        """Give the current epoch an empty exchange."""
        limits = OperatorLimits(self.network.ues, self.scenario.scheduler.layers)
        terms = method_of(self.scenario, policy_of(self.current)).terms
        self._exchange = Exchange(terms, limits)
        self.progress = 0.0

    async def load(self) -> None:
        """Go on from the stored state. The caller holds `lock`.

        A new epoch begins if the scenario, its files or the choice of joint states have changed,
        or if Redis has lost the last epoch.
        """
        metadata, epochs, last = self.ledger.reconcile(await self.store.load())
        self.store.revision = max(self.store.revision, self.ledger.revision)
        a1_json = metadata.get("a1")
        self.a1_policy = A1Policy.model_validate_json(a1_json) if a1_json else None
        last_is_intact = last and last.epoch == self.ledger.highest_epoch and last.epoch in epochs
        if last and last_is_intact and self._metadata.items() <= metadata.items():
            # The last epoch is committed again, since Redis may have lost a later change that began
            # no epoch, such as the deletion of an A1 policy.
            await self._commit(epochs, [last], await self.store.result(last.epoch), self.a1_policy)
            self._open_exchange()
        elif metadata.get("scenario") == self._metadata["scenario"]:
            await self._begin(epochs, {}, self.a1_policy, last)
        else:
            await self._begin(epochs, self._changes_for_new_scenario(last), self.a1_policy, last)

    def _changes_for_new_scenario(self, last: Epoch | None) -> dict[str, Any]:
        """Return the changes that reset the drop, and the policy too if it no longer fits."""
        changes = {"seed": 0, "turnover": 0, "ues_per_s": 0}
        try:
            if last:
                method_of(self.scenario, policy_of(last))
        except InputError:  # such as a shade for an operator that is gone
            changes |= make_policy("S0").fields()
        return changes

    async def begin(
        self, policy: Policy | None = None, a1_policy: A1Policy | None = None, **changes: float
    ) -> Epoch:
        """Begin an epoch like the current one but for the changes. The caller holds `lock`."""
        self.require_loaded()
        if policy:
            require_with(Feature.TESTBED, self.scenario, policy)
            method_of(self.scenario, policy)  # refuses a policy that does not fit the scenario
            changes |= policy.fields()
        return await self._begin(self.epochs, changes, a1_policy or self.a1_policy)

    async def delete_a1_policy(self) -> None:
        """Delete the A1 policy, and go to S0 if it is in force. The caller holds `lock`."""
        if self.a1_policy and self.a1_policy.policy == policy_of(self.current):
            await self._begin(self.epochs, make_policy("S0").fields(), None)
        else:
            await self._commit(
                self.epochs, [self.current], await self.store.result(self.epoch_number), None
            )

    def _reuse_key(self, epoch: Epoch) -> object:
        """Return a key that is equal for two epochs if one can reuse the other's result."""
        # `joins` is in the key, since a service that has restarted may run other code or hold other
        # channels. An epoch with turnover matches no other, since its schedules depend on the
        # earlier ones.
        drop = epoch.seed if not epoch.turnover else (epoch.seed, epoch.epoch)
        return policy_of(epoch), drop, self.presence.joins

    async def _begin(
        self,
        history: dict[int, Epoch],
        changes: dict[str, Any],
        a1_policy: A1Policy | None,
        template: Epoch | None = None,
    ) -> Epoch:
        """Commit the epoch that follows `history`, and return it.

        It is like `template`, by default the last epoch, but for the `changes`. If an earlier
        epoch has its result already, it is applied at once.
        """
        last = next(reversed(history.values()), None)
        template = template or last
        inherited = (
            template.model_dump(include=_INHERITED_FIELDS)
            if template
            else make_policy("S0").fields()
        )
        epoch = Epoch(
            epoch=self.ledger.highest_epoch + 1,
            status="pending",
            scenario=title_of(self.scenario),
            setup=digest(self._metadata),
            started=datetime.now(UTC),
            **inherited | changes,
        )
        reusable = None
        if not self.presence.missing():
            reusable = self._applied_by_key.get(self._reuse_key(epoch))
        result, breakdown = await self._stored_outcome(reusable) if reusable else (None, b"")
        epochs = [_ended(last, "superseded")] if last and last.status == "pending" else []
        epochs.append(_ended(epoch, "applied", reused_from=reusable) if result else epoch)
        await self._commit(history, epochs, result, a1_policy, breakdown)
        self._open_exchange()
        if result:
            self._applied_by_key[self._reuse_key(epoch)] = epoch.epoch
        self.endpoint.log.info("began %s on seed %d", epoch.shade, epoch.seed)
        return self.view(self.current)

    async def _stored_outcome(self, number: int) -> tuple[str | None, bytes]:
        """Return an epoch's result and breakdown for reuse.

        There is no result unless the breakdown is intact, so that a new epoch computes both.
        """
        breakdown = await self.store.breakdown(number)
        if not is_intact_breakdown(breakdown):
            return None, b""
        return await self.store.result(number), breakdown

    async def finish(self, number: int, outcome: Result | str, breakdown: bytes = b"") -> None:
        """End the current epoch with its result and breakdown, or with the reason for none."""
        async with self.lock:
            exchange = self.exchange(number)
            epoch = self.current
            result = None
            if epoch.status != "pending":
                return
            if isinstance(outcome, str):
                epoch = _ended(epoch, "failed", reason=outcome)
            elif exchange.is_complete:
                epoch = _ended(epoch, "applied")
                outcome = outcome.model_copy(update={"exchanged_bytes": exchange.bytes})
                result = outcome.model_dump_json()
            else:
                raise NotReady("the operators have not published again since the broker restarted")
            await self._commit(self.epochs, [epoch], result, self.a1_policy, breakdown)
            if result:
                self._applied_by_key[self._reuse_key(epoch)] = number
            self.endpoint.log.info("%s", epoch.reason or epoch.status)

    async def finish_shielded(self, number: int, outcome: Result | str, breakdown: bytes) -> None:
        """Do as `finish` does, in a task that a caller who gives up cannot stop halfway."""
        commit = asyncio.create_task(self.finish(number, outcome, breakdown))
        commit.add_done_callback(self._log_unexpected_error)
        await asyncio.shield(commit)

    def _log_unexpected_error(self, commit: "asyncio.Task[None]") -> None:
        """Log a commit's error, unless it is an expected one such as a report that came late."""
        error = None if commit.cancelled() else commit.exception()
        if error and not isinstance(error, EXPECTED_ERRORS):
            self.endpoint.log.error("a report failed", exc_info=error)

    async def _commit(
        self,
        history: dict[int, Epoch],
        changes: list[Epoch],
        result: str | None,
        a1_policy: A1Policy | None,
        breakdown: bytes = b"",
    ) -> None:
        """Store changed epochs in Redis and in the ledger, drop expired ones, and then adopt all.

        The last of `changes` is the current epoch, and `result` is its result as JSON. Without a
        `breakdown`, the result keeps the one that it has.
        """
        epochs = history | {epoch.epoch: epoch for epoch in changes}
        expired = _expired(epochs, self._kept_epochs)
        metadata = self._metadata | {"a1": a1_policy.model_dump_json() if a1_policy else ""}
        checksums = await self.store.commit(changes, result, expired, metadata, breakdown)
        epochs = {number: epoch for number, epoch in epochs.items() if number not in expired}
        await self.ledger.record(self.store.revision, metadata, epochs, checksums)
        self.a1_policy = a1_policy
        self.epochs = epochs
        self._applied_by_key = {
            key: number for key, number in self._applied_by_key.items() if number in self.epochs
        }
        self.changed.fire()

    def _missing_reasons(self) -> dict[str, str]:
        """Return why each service is missing, with advice if the broker's own keys are stale."""
        reasons = self.presence.reasons()
        if reasons.keys() - {"redis"} and self.endpoint.credentials.are_replaced():
            advice = "The broker's keys were replaced after it started: restart all services."
            return {name: f"{reason} {advice}" for name, reason in reasons.items()}
        return reasons

    def view(self, epoch: Epoch) -> Epoch:
        """Return an epoch as users see it, with its progress and what it awaits if unfinished."""
        if epoch.status != "pending":
            return epoch
        live: dict[str, Any] = {"missing": self.presence.missing(), "progress": self.progress}
        if reasons := self._missing_reasons():
            live |= {"status": "degraded", "reason": next(iter(reasons.values()))}
        return epoch.model_copy(update=live)

    async def result(self, epoch: Epoch) -> Epoch:
        """Return an `EpochResult` if the epoch is applied, and else the epoch alone.

        Raise `LookupError` if Redis has lost the result.
        """
        if epoch.status != "applied":
            return self.view(epoch)
        try:
            result = Result.model_validate_json(await self.store.result(epoch.epoch) or "")
        except ValueError as error:
            message = f"Redis no longer holds the result of epoch {epoch.epoch}."
            raise LookupError(message) from error
        # The epoch has the private share that was asked for, and the result the one that was used.
        return EpochResult(**dict(result) | dict(epoch) | {"private_share": result.private_share})

    async def last_result(self) -> EpochResult | None:
        """Return the result of the newest applied epoch, or None if there is none."""
        applied = [epoch for epoch in self.epochs.values() if epoch.status == "applied"]
        with suppress(LookupError):
            result = await self.result(applied[-1])
            return result if isinstance(result, EpochResult) else None
        return None

    def status(self, timeline: TimelineStatus | None = None) -> Status:
        """Return the status of the services, the current epoch and the timeline."""
        missing = self.presence.missing()
        reasons = self._missing_reasons()
        operator_names = self.network.operator_names
        members = [
            (member.name, member.role, member.operator) for member in self.endpoint.roster.values()
        ]
        services = [
            ServiceStatus(
                name=name,
                role=role,
                operator=operator_names[operator] if operator >= 0 else None,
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
    """Return a copy of an epoch that has ended now, with this status."""
    progress = float(status == "applied")
    return epoch.model_copy(
        update={"status": status, "ended": datetime.now(UTC), "progress": progress, **details}
    )
