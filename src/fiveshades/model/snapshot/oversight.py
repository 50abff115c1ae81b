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
    """If the BS chose any."""
    mu, xi, scale, _ = BeamWeights.of(evaluation.choices[bs])
    if not len(mu):
        return None
    return ChosenWeights(
        mu=np.median(mu),
        xi=np.quantile(xi, 0.5, method="lower"),
        max_xi=xi.max(),
        min_regularization_scale=scale.min(),
        max_regularization_scale=scale.max(),
    )


def cap_report(evaluation: Evaluation, bs: int | None = None) -> CapReport | None:
    """Of one BS, or of all."""
    if (exposure := evaluation.exposure) is None:
        return None
    stations = range(len(evaluation.network.bs_names)) if bs is None else [bs]
    unmet = [b for b in stations if BeamWeights.of(evaluation.choices[b]).cap_unmet.any()]
    return CapReport(
        compliance=exposure.compliance(bs),
        worst_inr_db=10 * np.log10(max(exposure.worst[list(stations)].max(), 1e-10)),
        unmeetable_at=[evaluation.network.bs_names[b] for b in unmet],
    )


def _verdict(evaluation: Evaluation, operator: int) -> Verdict:
    audited = {bs: evidence for bs, evidence in enumerate(evaluation.evidence) if evidence}
    return Verdict(evaluation.terms, audited, operator)


def leakage_check(evaluation: Evaluation, operator: int) -> LeakageCheck | None:
    """Return the audit's result for an operator, if it was audited and had anyone to protect."""
    return _verdict(evaluation, operator).check()


def findings(evaluation: Evaluation) -> list[str]:
    """Return the warnings of the audit, and of a cap that cannot be met."""
    texts = []
    for operator in evaluation.network.operators:
        texts += _verdict(evaluation, operator).warnings()
    return texts + unmet_cap_warnings(cap_report(evaluation), evaluation.policy.options.inr_cap_db)
