"""What the BSs chose, whether they kept an INR cap, and whether operators kept their word."""

import numpy as np

from fiveshades.model.evaluation import (
    CapReport,
    ChosenWeights,
    LeakageCheck,
    Verdict,
    unmet_cap_warnings,
)
from fiveshades.model.precoding import BeamWeights
from fiveshades.model.snapshot.evaluation import Evaluation


def chosen_weights(evaluation: Evaluation, bs: int) -> ChosenWeights | None:
    """Return a summary of the weights that a BS chose, or None if they were given."""
    weights = BeamWeights.of(evaluation.choices[bs])
    if not len(weights.mu):
        return None
    return ChosenWeights(
        mu=np.median(weights.mu),
        xi=np.quantile(weights.xi, 0.5, method="lower"),
        max_xi=weights.xi.max(),
        min_regularization_scale=weights.regularization_scale.min(),
        max_regularization_scale=weights.regularization_scale.max(),
    )


def cap_report(evaluation: Evaluation, bs: int | None = None) -> CapReport | None:
    """Return how one BS kept the INR cap, or how all did, or None if there is no cap."""
    monitor = evaluation.cap_monitor
    if monitor is None:
        return None
    names = evaluation.network.bs_names
    stations = list(range(len(names))) if bs is None else [bs]
    return CapReport(
        compliance=monitor.compliance(bs),
        worst_inr_db=10 * np.log10(max(monitor.worst_inr[stations].max(), 1e-10)),
        unmeetable_at=[
            names[station]
            for station in stations
            if BeamWeights.of(evaluation.choices[station]).cap_unmet.any()
        ],
    )


def _verdict(evaluation: Evaluation, operator: int) -> Verdict:
    """Return the verdict on an operator, from the BSs that were audited."""
    audited = {bs: evidence for bs, evidence in enumerate(evaluation.evidence) if evidence}
    return Verdict(evaluation.terms, audited, operator)


def leakage_check(evaluation: Evaluation, operator: int) -> LeakageCheck | None:
    """Return the audit's result for an operator, if it was audited and had anyone to protect."""
    return _verdict(evaluation, operator).check()


def oversight_warnings(evaluation: Evaluation) -> list[str]:
    """Return the warnings of the audit, and of a cap that cannot be met."""
    texts = []
    for operator in evaluation.network.operators:
        texts += _verdict(evaluation, operator).warnings()
    return texts + unmet_cap_warnings(cap_report(evaluation), evaluation.policy.options.inr_cap_db)
