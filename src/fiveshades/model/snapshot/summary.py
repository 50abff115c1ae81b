"""From measured samples to a result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fiveshades.basics import InputError, Reals, decibels, weighted_quantiles
from fiveshades.model.evaluation import (
    RATIOS,
    SPREAD_LEVELS,
    CellResult,
    OperatorResult,
    Result,
    Spread,
    StatesUsed,
    UeResult,
)
from fiveshades.model.incumbents import IncumbentFigures, warnings_of
from fiveshades.model.snapshot.evaluation import Evaluation, Measurement
from fiveshades.model.snapshot.oversight import (
    cap_report,
    chosen_weights,
    findings,
    leakage_check,
)
from fiveshades.model.snapshot.sampling_bias import SharesServed, bias_warning

_LEVELS = tuple(SPREAD_LEVELS.values())


def _rate_figures(rate_mbps: Reals) -> Reals:
    """The figures of a `Spread` over the last axis: [figure, ...]."""
    return np.array([*np.quantile(rate_mbps, _LEVELS, axis=-1), rate_mbps.mean(axis=-1)])


def _standard_error(by_batch: Reals) -> Reals:
    """Over the last axis."""
    return np.asarray(by_batch.std(axis=-1, ddof=1) / np.sqrt(by_batch.shape[-1]))


def _spread(figures: ArrayLike) -> Spread:
    return Spread(**dict(zip(Spread.model_fields, np.asarray(figures).tolist(), strict=True)))


def _rate_metrics(
    measured: Measurement, shares: SharesServed, ues: slice, *, exact: bool
) -> dict[str, Any]:
    """Return some UEs' rates, with the error and the bias that the choice of states causes."""
    figures = _rate_figures(measured.rate_mbps[ues])
    bias = np.zeros(len(figures))
    error = _spread(np.zeros(len(figures))) if exact else None
    if not exact:
        bias = figures - _rate_figures(shares.rescaled(measured.rate_mbps)[ues])
    if measured.batch_rate_mbps is not None:
        noise = _standard_error(_rate_figures(measured.batch_rate_mbps[:, ues]))
        error = _spread(np.hypot(noise, bias) if shares.is_biased else noise)
    return {
        "rate_mbps": _spread(figures),
        "rate_error_mbps": error,
        "rate_bias_mbps": _spread(bias),
    }


def _metrics(
    measured: Measurement, shares: SharesServed, ues: slice, *, exact: bool
) -> dict[str, Any]:
    metrics = _rate_metrics(measured, shares, ues, exact=exact)
    samples = slice(*np.searchsorted(measured.ue, [ues.start, ues.stop]))
    weight = measured.weight[samples]
    if not len(weight):
        raise InputError("An operator has no UE scheduled in any of the states: use more states.")
    for name in RATIOS:
        db = decibels(getattr(measured, name)[samples])
        figures = [*weighted_quantiles(db, weight, _LEVELS), np.average(db, weights=weight)]
        metrics[f"{name}_db"] = _spread(figures)
    return metrics


def _ue_results(
    evaluation: Evaluation, measured: Measurement, shares: SharesServed
) -> list[UeResult]:
    network, drop = evaluation.network, evaluation.drop
    share = shares.scheduled
    errors: list[Any] = [0.0 if evaluation.states.method == "all" else None] * len(share)
    if measured.batch_rate_mbps is not None:
        noise = _standard_error(measured.batch_rate_mbps.T)
        bias = measured.rate_mbps - shares.rescaled(measured.rate_mbps)
        errors = (np.hypot(noise, bias) if shares.is_biased else noise).tolist()
    results = []
    for ue, bs in enumerate(drop.serving_bs):
        own = slice(*np.searchsorted(measured.ue, [ue, ue + 1]))
        weight = measured.weight[own]
        medians = {
            f"{name}_db": float(
                decibels(weighted_quantiles(getattr(measured, name)[own], weight, 0.5))
            )
            if len(weight)
            else None
            for name in RATIOS
        }
        results.append(
            UeResult(
                ue=ue,
                operator=network.operator_names[network.operator[bs]],
                bs=network.bs_names[bs],
                x_m=round(float(drop.position_m[ue, 0]), 2),
                y_m=round(float(drop.position_m[ue, 1]), 2),
                rate_mbps=measured.rate_mbps[ue],
                rate_error_mbps=errors[ue],
                scheduled_share=share[ue],
                **medians,
            )
        )
    return results


def _cell_results(evaluation: Evaluation, measured: Measurement) -> list[CellResult]:
    network, drop, results = evaluation.network, evaluation.drop, []
    for bs, operator in enumerate(network.operator):
        schedule, serves = evaluation.schedules[operator], drop.serving_bs == bs
        streams = schedule.patterns[:, serves[drop.ues_of(network, operator)]].sum(axis=1)
        busy = schedule.shares @ (streams > 0)
        results.append(
            CellResult(
                bs=network.bs_names[bs],
                operator=network.operator_names[operator],
                ues=serves.sum(),
                rate_mbps=measured.rate_mbps[serves].sum(),
                band_used=busy * evaluation.terms.band(operator).share,
                layers=schedule.shares @ streams / busy if busy else 0,
                weights=chosen_weights(evaluation, bs),
                cap=cap_report(evaluation, bs),
            )
        )
    return results


def _percentiles(measured: Measurement) -> dict[str, list[float]]:
    levels = np.linspace(0, 1, 101)
    curves = {"rate_mbps": np.quantile(measured.rate_mbps, levels)}
    for name in RATIOS:
        curves[f"{name}_db"] = decibels(
            weighted_quantiles(getattr(measured, name), measured.weight, levels)
        )
    return {name: curve.round(2).tolist() for name, curve in curves.items()}


def summarize(
    evaluation: Evaluation, measured: Measurement, scenario: str, exchanged_bytes: int
) -> Result:
    """The figures for all UEs, for each operator and for each UE."""
    network, drop, states = evaluation.network, evaluation.drop, evaluation.states
    exact = states.method == "all"
    shares = SharesServed.of(evaluation, measured)
    operators = [
        OperatorResult(
            name=network.operator_names[operator],
            ues=schedule.patterns.shape[1],
            patterns=len(schedule.shares),
            min_service=schedule.min_service,
            proven_gap=schedule.proven_gap,
            leakage=leakage_check(evaluation, operator),
            **_metrics(measured, shares, drop.ues_of(network, operator), exact=exact),
        )
        for operator, schedule in enumerate(evaluation.schedules)
    ]
    figures, warnings = IncumbentFigures(), [*drop.warnings, *findings(evaluation)]
    if watch := evaluation.watch:
        figures = watch.figures()
        warnings += warnings_of(figures, evaluation.policy.options.protect, watch.samples)
    if shares.is_biased:
        sampled = states.method == "sample"
        warnings.append(bias_warning(shares, measured.rate_mbps, sampled=sampled))
    warnings += evaluation.method.idle_settings
    return Result(
        **evaluation.policy.fields(),
        **dict(figures),
        scenario=scenario,
        seed=drop.seed,
        precoder=network.precoder,
        engine=network.engine,
        states=StatesUsed(
            method=states.method,
            count=len(states.patterns),
            probability_mass=states.probability_mass,
        ),
        exchanged_bytes=exchanged_bytes,
        warnings=warnings,
        cap=cap_report(evaluation),
        operators=operators,
        ues=_ue_results(evaluation, measured, shares),
        cells=_cell_results(evaluation, measured),
        percentiles=_percentiles(measured),
        **_metrics(measured, shares, slice(0, len(drop.serving_bs)), exact=exact),
    )
