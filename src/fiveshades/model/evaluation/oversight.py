"""What the BSs chose, whether they kept an INR cap, and whether operators kept their word."""

import numpy as np

from fiveshades.model.evaluation.reception import Evaluation
from fiveshades.model.evaluation.result import CapReport, ChosenWeights, LeakageCheck

FLAG_ABOVE_DB = 3.0


def chosen_weights(evaluation: Evaluation, bs: int) -> ChosenWeights | None:
    """If the BS chose any."""
    mu, xi, scale, _ = evaluation.choices[bs].T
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
    unmet = [b for b in stations if evaluation.choices[b][:, 3].any()]
    return CapReport(
        compliance=exposure.compliance(bs),
        worst_inr_db=10 * np.log10(max(exposure.worst[list(stations)].max(), 1e-10)),
        unmeetable_at=[evaluation.network.bs_names[b] for b in unmet],
    )


def leakage_check(evaluation: Evaluation, operator: int) -> LeakageCheck | None:
    """If the operator was audited, and had anyone to protect."""
    stations = evaluation.network.stations_of(operator)
    figures = [pair for bs in stations if (pair := evaluation.leakage_db[bs])]
    if not figures:
        return None
    measured, expected = np.mean(figures, axis=0)
    flagged = measured > expected + FLAG_ABOVE_DB
    return LeakageCheck(measured_db=measured, expected_db=expected, flagged=flagged)


def findings(evaluation: Evaluation) -> list[str]:
    """Warnings of an operator that is flagged, or a cap that cannot be met."""
    texts = []
    for operator, name in enumerate(evaluation.network.operator_names):
        if (check := leakage_check(evaluation, operator)) and check.flagged:
            texts.append(
                f"Operator {name} declared {evaluation.terms.shades[operator]}, but leaks "
                f"{check.measured_db - check.expected_db:.0f} dB more than that shade would."
            )
    if (cap := cap_report(evaluation)) and cap.unmeetable_at:
        texts.append(
            f"{len(cap.unmeetable_at)} BS(s) cannot meet the cap of "
            f"{evaluation.policy.options.inr_cap_db:g} dB with any xi. Raise the cap, or give them "
            "better soundings, more bytes or more antennas."
        )
    return texts
