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
from fiveshades.model.sharing import agreement_of
from fiveshades.model.snapshot.evaluation import Evaluation
from fiveshades.model.snapshot.oversight import (
    cap_report,
    chosen_weights,
    leakage_check,
    oversight_warnings,
)
from fiveshades.model.snapshot.rates import Measurement
from fiveshades.model.snapshot.sampling_bias import SharesServed, bias_warning

_LEVELS = tuple(SPREAD_LEVELS.values())


def _rate_figures(rate_mbps: Reals) -> Reals:
    """Return the figures of a `Spread` over the last axis: [figure, ...]."""
    return np.array([*np.quantile(rate_mbps, _LEVELS, axis=-1), rate_mbps.mean(axis=-1)])


def _standard_error(by_batch: Reals) -> Reals:
    """Return the standard error of the mean over the batches, which are the last axis."""
    return np.asarray(by_batch.std(axis=-1, ddof=1) / np.sqrt(by_batch.shape[-1]))


def _spread(figures: ArrayLike) -> Spread:
    """Return a `Spread` of figures that are in the order of its fields."""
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


def metrics_of(
    measured: Measurement, shares: SharesServed, ues: slice, *, exact: bool
) -> dict[str, Any]:
    """Return the fields of `Metrics` for a range of UEs."""
    metrics = _rate_metrics(measured, shares, ues, exact=exact)
    samples = slice(*np.searchsorted(measured.ue, [ues.start, ues.stop]))
    weight = measured.weight[samples]
    if not len(weight):
        raise InputError("An operator has no UE scheduled in any of the states: use more states.")
    for name in RATIOS:
        ratio_db = decibels(getattr(measured, name)[samples])
        figures = [
            *weighted_quantiles(ratio_db, weight, _LEVELS),
            np.average(ratio_db, weights=weight),
        ]
        metrics[f"{name}_db"] = _spread(figures)
    return metrics


def _ue_rate_errors_mbps(
    measured: Measurement, shares: SharesServed, *, exact: bool
) -> list[float | None]:
    """Return the standard error of each UE's rate, which is unknown for the top states."""
    if measured.batch_rate_mbps is None:
        return [0.0 if exact else None] * len(measured.rate_mbps)
    error_mbps = _standard_error(measured.batch_rate_mbps.T)
    if shares.is_biased:
        error_mbps = np.hypot(error_mbps, measured.rate_mbps - shares.rescaled(measured.rate_mbps))
    return list(error_mbps.tolist())


def _median_ratios_db(measured: Measurement, ue: int) -> dict[str, float | None]:
    """Return a UE's median of each ratio, or None for each if no state schedules it."""
    samples = slice(*np.searchsorted(measured.ue, [ue, ue + 1]))
    weight = measured.weight[samples]
    if not len(weight):
        return {f"{name}_db": None for name in RATIOS}
    medians: dict[str, float | None] = {}
    for name in RATIOS:
        median = weighted_quantiles(getattr(measured, name)[samples], weight, 0.5)
        medians[f"{name}_db"] = float(decibels(median))
    return medians


def _ue_ranks(measured: Measurement) -> Reals:
    """Return each UE's mean number of streams, or 0 if no state schedules it: [ue]."""
    ues = len(measured.rate_mbps)
    served = np.bincount(measured.ue, measured.weight, ues)
    streams = np.bincount(measured.ue, measured.weight * measured.rank, ues)
    return np.asarray(streams / np.where(served > 0, served, 1))


def _ue_results(
    evaluation: Evaluation, measured: Measurement, shares: SharesServed, *, exact: bool
) -> list[UeResult]:
    """Return the figures of each UE."""
    network = evaluation.network
    drop = evaluation.drop
    errors_mbps = _ue_rate_errors_mbps(measured, shares, exact=exact)
    ranks = _ue_ranks(measured).tolist()
    return [
        UeResult(
            ue=ue,
            operator=network.operator_names[network.operator[bs]],
            bs=network.bs_names[bs],
            x_m=round(float(drop.position_m[ue, 0]), 2),
            y_m=round(float(drop.position_m[ue, 1]), 2),
            rate_mbps=measured.rate_mbps[ue],
            rate_error_mbps=errors_mbps[ue],
            scheduled_share=shares.scheduled[ue],
            streams=ranks[ue] or None,
            **_median_ratios_db(measured, ue),
        )
        for ue, bs in enumerate(drop.serving_bs)
    ]


def _operator_results(
    evaluation: Evaluation, measured: Measurement, shares: SharesServed, *, exact: bool
) -> list[OperatorResult]:
    """Return the figures of each operator."""
    network = evaluation.network
    return [
        OperatorResult(
            name=network.operator_names[operator],
            ues=schedule.patterns.shape[1],
            patterns=len(schedule.shares),
            min_service=schedule.min_service,
            proven_gap=schedule.proven_gap,
            leakage=leakage_check(evaluation, operator),
            **metrics_of(measured, shares, evaluation.drop.ues_of(network, operator), exact=exact),
        )
        for operator, schedule in enumerate(evaluation.schedules)
    ]


def _cell_results(evaluation: Evaluation, measured: Measurement) -> list[CellResult]:
    """Return the figures of each BS."""
    network = evaluation.network
    drop = evaluation.drop
    ranks = np.maximum(_ue_ranks(measured), 1)
    results = []
    for bs, operator in enumerate(network.operator):
        schedule = evaluation.schedules[operator]
        serves = drop.serving_bs == bs
        streams = schedule.patterns[:, serves[drop.ues_of(network, operator)]] @ ranks[serves]
        busy_share = schedule.shares @ (streams > 0)
        private_busy_share = schedule.shares @ ((streams > 0) & schedule.is_private)
        band_used = (busy_share - private_busy_share) * evaluation.terms.band(operator).share
        band_used += private_busy_share * network.band_share[operator]
        results.append(
            CellResult(
                bs=network.bs_names[bs],
                operator=network.operator_names[operator],
                ues=serves.sum(),
                rate_mbps=measured.rate_mbps[serves].sum(),
                band_used=band_used,
                layers=schedule.shares @ streams / busy_share if busy_share else 0,
                weights=chosen_weights(evaluation, bs),
                cap=cap_report(evaluation, bs),
            )
        )
    return results


def _percentiles(measured: Measurement) -> dict[str, list[float]]:
    """Return the percentiles 0 to 100 of the rate and of each ratio."""
    levels = np.linspace(0, 1, 101)
    curves = {"rate_mbps": np.quantile(measured.rate_mbps, levels)}
    for name in RATIOS:
        curves[f"{name}_db"] = decibels(
            weighted_quantiles(getattr(measured, name), measured.weight, levels)
        )
    return {name: curve.round(2).tolist() for name, curve in curves.items()}


def _warnings(
    evaluation: Evaluation,
    measured: Measurement,
    shares: SharesServed,
    incumbent_figures: IncumbentFigures,
) -> list[str]:
    """Return all that a reader should know before quoting the result."""
    warnings = [*evaluation.drop.warnings, *oversight_warnings(evaluation)]
    monitor = evaluation.incumbent_monitor
    if monitor:
        protect = evaluation.policy.options.protect
        warnings += warnings_of(incumbent_figures, protect, monitor.samples)
    if shares.is_biased:
        sampled = evaluation.states.method == "sample"
        warnings.append(bias_warning(shares, measured.rate_mbps, sampled=sampled))
    return [*warnings, *evaluation.method.idle_settings]


def summarize(
    evaluation: Evaluation, measured: Measurement, scenario: str, exchanged_bytes: int
) -> Result:
    """Return the result, with figures for all UEs and for each operator, BS and UE."""
    network = evaluation.network
    drop = evaluation.drop
    states = evaluation.states
    exact = states.method == "all"
    shares = SharesServed.of(evaluation, measured)
    # These come first, since they refuse states in which an operator has no UE.
    operators = _operator_results(evaluation, measured, shares, exact=exact)
    monitor = evaluation.incumbent_monitor
    incumbent_figures = monitor.figures() if monitor else IncumbentFigures()
    return Result(
        **evaluation.policy.fields() | agreement_of(evaluation.terms, evaluation.schedules),
        **dict(incumbent_figures),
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
        warnings=_warnings(evaluation, measured, shares, incumbent_figures),
        cap=cap_report(evaluation),
        operators=operators,
        ues=_ue_results(evaluation, measured, shares, exact=exact),
        cells=_cell_results(evaluation, measured),
        percentiles=_percentiles(measured),
        **metrics_of(measured, shares, slice(0, len(drop.serving_bs)), exact=exact),
    )
