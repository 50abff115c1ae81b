"""The printing of one drop's results, as tables or as JSON."""

import json
from collections.abc import Iterable, Sequence

from fiveshades.cli.explanations import print_ues
from fiveshades.cli.incumbents import print_incumbents
from fiveshades.cli.output import err, print_table, say, size, weight
from fiveshades.cli.oversight import print_audits, print_inr_caps
from fiveshades.model.evaluation import (
    Metrics,
    OperatorGain,
    Result,
    SplitBandGain,
    is_split_band,
    worst_first,
)
from fiveshades.model.sharing import AppliedPolicy, describe

_METRIC_COLUMNS = ["p10", "Median", "p95", "Mean", "SINR", "INR"]


def print_results(
    results: Sequence[Result],
    gains: Sequence[OperatorGain],
    *,
    as_json: bool,
    per_ue: bool,
    ue_order: str = "ue",
) -> None:
    """Print the results of one drop, each operator's before the pooled ones.

    Both the tables of `per_ue` and the JSON have the worst UE first by the field `ue_order`.
    """
    results = [
        result.model_copy(update={"ues": worst_first(result.ues, ue_order)}) for result in results
    ]
    print_warnings(results)
    if as_json:
        content = {
            "gains": [gain.model_dump(mode="json") for gain in gains],
            "results": [result.model_dump(mode="json") for result in results],
        }
        print(json.dumps(content))
        return
    if per_ue:
        for result in results:
            print_ues(result.shade, result.ues)
    _print_options(results)
    first = results[0]
    say(
        f"{first.scenario}, seed {first.seed}, {len(first.ues)} UEs, {first.engine} engine. "
        "Rates in Mbit/s; median SINR and INR in dB.\n"
    )
    if gains:
        _print_gains(gains)
    elif not all(map(is_split_band, results)):
        say("For each operator's gain, compute S0 on this drop too, with and without own nulls.\n")
    _print_operators(results)
    _print_pooled(results)
    _print_chosen_weights(results)
    print_inr_caps(results)
    print_audits(results)
    print_incumbents([(result.shade, result) for result in results])
    _print_accuracy(first)


def _in_shades(shades: Sequence[str], results: Sequence[Result]) -> str:
    """Return a phrase such as " in S1, S3", or none if the shades are those of all results."""
    return f" in {', '.join(shades)}" if len(shades) < len(results) else ""


def print_warnings(results: Sequence[Result]) -> None:
    """Print each distinct warning once, on standard error."""
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        shades = [result.shade for result in results if warning in result.warnings]
        say(f"Warning{_in_shades(shades, results)}: {warning}", console=err)


def _print_options(results: Sequence[Result]) -> None:
    """Print the options, and the shades that have them unless all do."""
    shades_by_options: dict[str, list[str]] = {}
    for result in results:
        shades_by_options.setdefault(describe(result), []).append(result.shade)
    for options, shades in shades_by_options.items():
        if options:
            say(f"Options{_in_shades(shades, results)}: {options}.")
    print_bargains(results)


def print_bargains(results: Iterable[AppliedPolicy]) -> None:
    """Print the share that each bargain led to, and what each operator expected of it."""
    for result in results:
        if result.bargain is None:
            continue
        changes = (
            f"{name} from {alone_mbps:.1f} to {result.bargain.shared_mbps[name]:.1f}"
            for name, alone_mbps in result.bargain.alone_mbps.items()
        )
        share = result.private_share
        if share < 1:
            say(f"In {result.shade} the operators agree on a private share of {share:g}.")
        else:
            say(
                f"In {result.shade} no share served every operator, so each keeps its band. With "
                "--operator-shade NAME=S0, one stays out and the others bargain."
            )
        say(f"Geometric means with sharing, by UEs' reports: {', '.join(changes)} Mbit/s.")


def _percent(against: SplitBandGain) -> str | None:
    return None if against.gain_percent is None else f"{against.gain_percent:+z.0f}%"


def _print_gains(gains: Sequence[OperatorGain]) -> None:
    """Print each operator's gain over its own split band, and say in words who loses."""
    say("Each operator's median rate, against its own split band:\n")
    header = ["Shade", "Operator", "Median", "S0", "Gain", "Best split band", "Gain"]
    rows = (
        [
            gain.shade,
            gain.operator,
            gain.median_mbps,
            gain.split_band.median_mbps,
            _percent(gain.split_band),
            gain.best_split_band.median_mbps,
            _percent(gain.best_split_band),
        ]
        for gain in gains
    )
    print_table(header, rows, left=2)
    if options := gains[0].split_band.options:
        say(f"The column S0 is with {options}.")
    operators_by_best: dict[str, dict[str, None]] = {}  # the inner keys are an ordered set
    shades_by_loser: dict[str, list[str]] = {}
    for gain in gains:
        best = gain.best_split_band
        operators_by_best.setdefault(best.options, {})[gain.operator] = None
        if round(best.gain_percent or 0) < 0:  # as the table shows it
            shades_by_loser.setdefault(gain.operator, []).append(gain.shade)
    for options, operators in operators_by_best.items():
        band = f"S0 with {options}" if options else "the paper's S0"
        say(f"The best split band tried is {band} for {', '.join(operators)}.")
    for operator, shades in shades_by_loser.items():
        say(f"{operator} does better on its own band than in {', '.join(shades)}.")
    say("")


def _metric_cells(metrics: Metrics) -> list[object]:
    """Return the values under `_METRIC_COLUMNS`."""
    rate = metrics.rate_mbps
    error = metrics.rate_error_mbps
    median = f"{rate.median:.1f}"
    if error and error.median:
        median += f" ±{error.median:.1f}"
    return [rate.p10, median, rate.p95, rate.mean, metrics.sinr_db.median, metrics.inr_db.median]


def _print_operators(results: Sequence[Result]) -> None:
    rows = (
        [result.shade, operator.name, *_metric_cells(operator)]
        for result in results
        for operator in result.operators
    )
    print_table(["Shade", "Operator", *_METRIC_COLUMNS], rows, left=2)


def _print_pooled(results: Sequence[Result]) -> None:
    """Print each shade's figures over the UEs of all operators."""
    rows = (
        [
            result.shade,
            weight(result.mu),
            weight(result.xi),
            *_metric_cells(result),
            size(result.exchanged_bytes),
        ]
        for result in results
    )
    print_table(["Shade", "mu", "xi", *_METRIC_COLUMNS, "Exchanged"], rows)


def _range_text(values: Iterable[float]) -> str:
    """Return "LOWEST to HIGHEST" with two significant digits, or one number if they agree."""
    ordered = [f"{float(f'{value:.2g}'):g}" for value in sorted(values)]
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def _print_chosen_weights(results: Sequence[Result]) -> None:
    """Print the range of the null weights, for results in which the BSs chose their own."""
    rows = []
    for result in results:
        chosen = [cell.weights for cell in result.cells if cell.weights]
        if not chosen:
            continue
        scales = [weights.min_regularization_scale for weights in chosen]
        scales += [weights.max_regularization_scale for weights in chosen]
        mu = _range_text(weights.mu for weights in chosen)
        xi = _range_text(weights.xi for weights in chosen)
        rows.append([result.shade, mu, xi, _range_text(scales)])
    if rows:
        print_table(["Shade", "The BSs' mu", "Their median xi", "Regularization scale"], rows)


def _print_accuracy(result: Result) -> None:
    """Print how many joint states a result rests on, and how near optimal its schedules are."""
    states = result.states
    if states.method == "sample":
        say(f"From {states.count} sampled joint states; ± is one standard error of that sampling.")
    else:
        say(f"From {states.count} joint states, {states.probability_mass:.1%} of the probability.")
    gaps = [operator.proven_gap for operator in result.operators if operator.proven_gap is not None]
    if gaps:
        say(f"The schedules are proven to be within {max(gaps):.2%} of optimal.")
