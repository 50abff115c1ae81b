"""The audit's evidence over time, in a state of bounded size."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import TypeAdapter

from fiveshades.model.evaluation import (
    Discrepancy,
    Evidence,
    Leakage,
    LeakageCheck,
    PluginTrial,
    Verdict,
)
from fiveshades.model.method import Method
from fiveshades.model.timeline.plan_history import PlanHistory
from fiveshades.model.timeline.ports import Arrays

_EARLIER_FINDINGS_KEPT = 20


def _mean_with(mean: float, value: float, count: int) -> float:
    """Return the mean of `count` values, from the last `value` and the `mean` of the others."""
    return mean + (value - mean) / count


def _mean_trial(mean: PluginTrial, trial: PluginTrial, count: int) -> PluginTrial:
    uninformed_db = None
    if mean.uninformed_db is not None and trial.uninformed_db is not None:
        uninformed_db = _mean_with(mean.uninformed_db, trial.uninformed_db, count)
    return PluginTrial(
        uninformed_db,
        _mean_with(mean.built_in_db, trial.built_in_db, count),
        _mean_with(mean.built_in_uninformed_db, trial.built_in_uninformed_db, count),
    )


def _mean_leakage(mean: Leakage, leakage: Leakage, count: int) -> Leakage:
    return Leakage(
        _mean_with(mean.measured_db, leakage.measured_db, count),
        _mean_with(mean.expected_db, leakage.expected_db, count),
        mean.plugin and leakage.plugin and _mean_trial(mean.plugin, leakage.plugin, count),
    )


def _worse(first: Discrepancy, second: Discrepancy) -> Discrepancy:
    return Discrepancy(
        max(first.covariances_db, second.covariances_db),
        first.has_false_timing or second.has_false_timing,
    )


@dataclass
class _State:
    """All that a checkpoint keeps of the audit."""

    evidence: dict[int, Evidence] = field(default_factory=dict)  # by BS, under the policy in force
    replays: dict[int, int] = field(default_factory=dict)  # by BS: the count behind its mean
    findings: list[str] = field(default_factory=list)  # under the policy in force
    earlier_findings: list[str] = field(default_factory=list)
    plans: PlanHistory = field(default_factory=PlanHistory)


_STATE_JSON = TypeAdapter(_State)


class AuditLog:
    """A log of each BS's mean leakage and worst disclosures, under the policy in force."""

    def __init__(self, checkpoint: Arrays) -> None:
        self._state = _STATE_JSON.validate_json(str(checkpoint.get("state", "{}")))

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        return {"state": np.array(_STATE_JSON.dump_json(self._state).decode())}

    @property
    def plans(self) -> PlanHistory:
        """Return the operators' recent plans under the policy in force."""
        return self._state.plans

    def end_policy(self, time_s: float) -> None:
        """Drop the evidence, which was on the ended policy's shades. Its findings stay warnings."""
        ended = [f"Before {time_s:g} s: {finding}" for finding in self._state.findings]
        earlier = [*self._state.earlier_findings, *ended][-_EARLIER_FINDINGS_KEPT:]
        self._state = _State(earlier_findings=earlier)

    def add(self, method: Method, evidence: Mapping[int, Evidence]) -> None:
        """Take in the evidence of one step, by BS."""
        for bs, found in evidence.items():
            self._state.evidence[bs] = self._merged(bs, found)
        self._state.findings = [
            finding for verdict in self._verdicts(method) for finding in verdict.warnings()
        ]

    def _merged(self, bs: int, found: Evidence) -> Evidence:
        held = self._state.evidence.get(bs, Evidence({}))
        discrepancies = dict(held.discrepancies)
        for sender, latest in found.discrepancies.items():
            discrepancies[sender] = _worse(discrepancies.get(sender, latest), latest)
        leakage = held.leakage
        if found.leakage:
            count = self._state.replays.get(bs, 0) + 1
            self._state.replays[bs] = count
            leakage = _mean_leakage(leakage or found.leakage, found.leakage, count)
        return Evidence(discrepancies, leakage, held.failure or found.failure)

    def _verdicts(self, method: Method) -> list[Verdict]:
        evidence = dict(sorted(self._state.evidence.items()))
        return [Verdict(method.terms, evidence, operator) for operator in method.network.operators]

    def checks(self, method: Method) -> list[LeakageCheck | None]:
        """Return each operator's figures under the policy in force, if its beams were audited."""
        return [verdict.check() for verdict in self._verdicts(method)]

    def unaudited(self, method: Method) -> set[int]:
        """Return the BSs that have UEs to protect, and whose beams no audit has tried yet."""
        if not method.audited:
            return set()
        network = method.network
        evidence = self._state.evidence
        tried = {bs for bs, found in evidence.items() if found.leakage or found.failure}
        protecting = (operator for operator in network.operators if method.terms.senders(operator))
        return {bs for operator in protecting for bs in network.stations_of(operator)} - tried

    def warnings(self, method: Method) -> list[str]:
        """Return a sentence for each finding, and one on any operator that was not audited."""
        network = method.network
        warnings = [*self._state.earlier_findings, *self._state.findings]
        unaudited = self.unaudited(method)
        names = [
            name
            for operator, name in enumerate(network.operator_names)
            if unaudited.issuperset(network.stations_of(operator))
        ]
        if names:
            warnings.append(
                f"No audit has run of the beams of {', '.join(names)} under the last policy, since "
                "none was sent while a message named UEs to protect: lengthen the timeline."
            )
        return warnings
