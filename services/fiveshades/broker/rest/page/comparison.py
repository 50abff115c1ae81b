"""The results that the page sets side by side: which are of the same UEs, and which are not."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from pydantic import Field

from fiveshades.basics import Record
from fiveshades.broker.state import BrokerState, policy_of
from fiveshades.model.evaluation import OperatorGain, is_split_band
from fiveshades.model.sharing import Policy, custom_weights, split_bands_for, title_of_policy
from fiveshades.wire import Epoch, EpochResult

_MOMENTS = 120  # of the live mode's history
_OTHER_SEEDS = 6
_SUMMARY_LEAVES_OUT: dict[str, Any] = {"ues": [], "cells": [], "incumbents": [], "eirp": None}


class NamedPolicy(Record):
    """A policy in words, with the body of `PUT /v1/shade` that puts it in force."""

    label: str
    request: dict[str, Any]

    @classmethod
    def of(cls, policy: Policy) -> "NamedPolicy":
        """Return a policy's words and request."""
        request = policy.fields() | {"mu": None, "xi": None} | custom_weights(policy)
        return cls(label=title_of_policy(policy), request=request)


class Row(NamedPolicy):
    """The newest result of one policy, without its UEs and cells."""

    result: EpochResult
    is_baseline: bool
    gains: list[OperatorGain]  # as `GET /v1/gains` gives them


class Moment(Record):
    """One epoch of the live mode."""

    ended: datetime | None
    label: str
    shade: str
    p10_mbps: float
    median_mbps: float
    operator_medians_mbps: list[float]


class Comparison(Record):
    """All that the page shows of the epochs' results, as of one moment."""

    shown: EpochResult | None = None  # of the current epoch, or else the newest that has one
    rows: list[Row] = Field(default_factory=list)  # on the very UEs of `shown`, the baselines first
    unlike: list[Row] = Field(
        default_factory=list
    )  # policies that were tried on its seed only before UEs came and went
    untried_baselines: list[NamedPolicy] = Field(default_factory=list)
    unprotected: Row | None = None  # with `protected`, the shown policy without and with protection
    protected: Row | None = None
    other_seeds: list[int] = Field(default_factory=list)  # that have results, the latest first
    history: list[Moment] = Field(default_factory=list)


def _newest_by_policy(epochs: list[Epoch]) -> dict[Policy, Epoch]:
    """Return each policy's last epoch, in the order of the shades."""
    newest = {policy_of(epoch): epoch for epoch in epochs}
    return dict(sorted(newest.items(), key=lambda entry: title_of_policy(entry[0]).split(", ")))


class Comparer:
    """The maker of comparisons. It reads each result from Redis once, and keeps its summary."""

    def __init__(self, state: BrokerState) -> None:
        self._state = state
        self._summaries: dict[int, EpochResult] = {}  # by epoch

    async def _result(self, epoch: Epoch) -> EpochResult | None:
        """Return an applied epoch's result, or None if Redis has lost it."""
        with suppress(LookupError):
            result = await self._state.result(epoch)
            if isinstance(result, EpochResult):
                self._summaries[epoch.epoch] = result.model_copy(update=_SUMMARY_LEAVES_OUT)
                return result
        return None

    async def _summaries_of(self, epochs: list[Epoch]) -> list[EpochResult]:
        """Return the summaries of those epochs that still have a result."""
        summaries = []
        for epoch in epochs:
            if epoch.epoch in self._summaries or await self._result(epoch):
                summaries.append(self._summaries[epoch.epoch])
        return summaries

    async def _rows(self, epochs: dict[Policy, Epoch], *, with_gains: bool) -> dict[Policy, Row]:
        """Return a row for each policy."""
        summaries = await self._summaries_of(list(epochs.values()))
        split_bands = [summary for summary in summaries if with_gains and is_split_band(summary)]
        rows = {}
        for summary in summaries:
            baselines = [band for band in split_bands if band.protect == summary.protect]
            has_gains = baselines and not is_split_band(summary)
            rows[policy_of(summary)] = Row(
                **dict(NamedPolicy.of(policy_of(summary))),
                result=summary,
                is_baseline=is_split_band(summary),
                gains=summary.gains(*baselines) if has_gains else [],
            )
        return rows

    async def _history(self, on_seed: list[Epoch]) -> list[Moment]:
        """Return the live mode's epochs since the seed's own UEs were last drawn."""
        live: list[Epoch] = []
        for epoch in reversed(on_seed[-_MOMENTS:]):
            if not (epoch.turnover or epoch.ues_per_s):
                break
            if live and epoch.turnover > live[-1].turnover:
                break
            live.append(epoch)
        return [
            Moment(
                ended=summary.ended,
                label=title_of_policy(policy_of(summary)),
                shade=summary.shade,
                p10_mbps=summary.rate_mbps.p10,
                median_mbps=summary.rate_mbps.median,
                operator_medians_mbps=[own.rate_mbps.median for own in summary.operators],
            )
            for summary in await self._summaries_of(live[::-1])
        ]

    async def compare(self) -> Comparison:
        """Return the newest result of this scenario, with those that it can be compared to."""
        state = self._state
        setup = state.current.setup
        for expired in self._summaries.keys() - state.epochs.keys():
            del self._summaries[expired]
        applied = [
            epoch
            for epoch in state.epochs.values()
            if epoch.status == "applied" and epoch.setup == setup
        ]
        shown = await self._result(applied[-1]) if applied else None
        if shown is None:
            return Comparison()
        on_seed = [epoch for epoch in applied if epoch.seed == shown.seed]
        alike = _newest_by_policy([epoch for epoch in on_seed if epoch.turnover == shown.turnover])
        unlike = _newest_by_policy([epoch for epoch in on_seed if policy_of(epoch) not in alike])
        rows = await self._rows(alike, with_gains=True)
        policy = policy_of(shown)
        baselines = [] if is_split_band(shown) else split_bands_for(policy)
        seeds = dict.fromkeys(epoch.seed for epoch in reversed(applied))
        return Comparison(
            shown=shown,
            rows=list(rows.values()),
            unlike=list((await self._rows(unlike, with_gains=False)).values()),
            untried_baselines=[NamedPolicy.of(band) for band in baselines if band not in rows],
            unprotected=rows.get(_with_protection(policy, protect=False)),
            protected=rows.get(_with_protection(policy, protect=True)),
            other_seeds=[seed for seed in seeds if seed != shown.seed][:_OTHER_SEEDS],
            history=await self._history(on_seed),
        )


def _with_protection(policy: Policy, *, protect: bool) -> Policy:
    """Return a policy with or without the protection of incumbents."""
    options = policy.options.model_copy(update={"protect": protect})
    return Policy(policy.shade, policy.mu, policy.xi, options)
