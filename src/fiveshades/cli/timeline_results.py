"""Printing the results of timelines."""

import json
from collections.abc import Sequence

from fiveshades.cli.incumbents import print_incumbents
from fiveshades.cli.output import err, print_table, say
from fiveshades.cli.oversight import print_audits, print_inr_caps
from fiveshades.cli.results import print_bargains
from fiveshades.cli.timeline_gains import OwnGain, name_of, print_gains, shares_band
from fiveshades.model.sharing import describe
from fiveshades.model.timeline import TimelineResult, TrafficMetrics

_UPT = ["UPT\np5", "UPT\nmedian", "UPT\nmean"]
_FIGURES = [*_UPT, "Delay", "Offered", "Served", "Busy", "Overloaded\nUEs", "Broker"]
_HOW_TO_COMPARE = (
    "For each operator's own gain or loss against its split band, give `simulate` several shades, "
    "such as --shade S0,S3."
)


def _figures(metrics: TrafficMetrics) -> list[object]:
    """Return the values under the columns `_FIGURES`."""
    upt = metrics.upt_mbps
    delay = metrics.delay_ms
    return [
        *((upt.p5, upt.median, upt.mean) if upt else [None] * 3),
        delay.median if delay else None,
        metrics.offered_mbps,
        metrics.served_mbps,
        f"{metrics.resource_use:.0%}",
        metrics.overloaded_ues,
        metrics.exchange_bps / 1e6,
    ]


def _warn(results: Sequence[TimelineResult]) -> None:
    for warning in dict.fromkeys(text for result in results for text in result.warnings):
        say(f"Warning: {warning}", console=err)
    overloads = [
        f"{name_of(result)} ({', '.join(names)})"
        for result in results
        if (names := [operator.name for operator in result.operators if operator.overloaded])
    ]
    if overloads:
        say(
            f"Warning: overloaded in {', '.join(overloads)}. Some UEs' queues grow or overflow, so "
            "their delays depend on the duration. Unfinished and dropped files count in the UPT.",
            console=err,
        )


def _say_options(results: Sequence[TimelineResult]) -> None:
    """Print the options, with the shades that have them unless all have the same."""
    shades: dict[str, set[str]] = {}  # by their options in words
    for result in results:
        for toggle in result.toggles:
            shades.setdefault(toggle.options_before, set()).add(toggle.before)
        shades.setdefault(describe(result), set()).add(result.shade)
    if not any(shades):
        return
    parts = [f"{text} ({', '.join(sorted(names))})" for text, names in shades.items() if text]
    say(f"Options: {'; '.join(parts if len(shades) > 1 else shades)}.")
    print_bargains(results)


def _say_conditions(results: Sequence[TimelineResult]) -> None:
    first = results[0]
    # A toggle to the shade that is already in force is not in that timeline's result.
    changes = {toggle.time_s: toggle.shade for result in results for toggle in result.toggles}
    toggles = "".join(f", {shade} from {time_s:g} s" for time_s, shade in sorted(changes.items()))
    say(
        f"{first.scenario}, seed {first.seed}, {len(first.ues)} UEs, {first.engine} engine, "
        f"{first.warm_up_s:g} to {first.duration_s:g} s in steps of {1e3 * first.step_s:g} ms"
        f"{toggles}.\n"
    )


def print_timelines(
    results: Sequence[TimelineResult], *, as_json: bool, per_ue: bool, gains: Sequence[OwnGain] = ()
) -> None:
    """Print the results of one drop, with each operator's own figures before the pooled ones."""
    _warn(results)
    if as_json:
        content = {"upt_gains": [gain._asdict() for gain in gains]} if gains else {}
        content["results"] = [result.model_dump(mode="json") for result in results]
        print(json.dumps(content))
        return
    if results[0].duration_s <= results[0].warm_up_s:
        return  # the warning says that nothing is measured yet
    for result in results if per_ue else []:
        rows = (
            [
                ue.ue,
                ue.bs,
                ue.upt_mbps,
                ue.offered_mbps,
                ue.served_mbps,
                "yes" if ue.overloaded else "",
            ]
            for ue in result.ues
        )
        print_table(["UE", "BS", f"{result.shade} UPT", "Offered", "Served", "Overloaded"], rows, 2)
    _say_options(results)
    _say_conditions(results)
    if gains:
        print_gains(gains)
    by_operator = (
        [f"{name_of(result)} {operator.name}", *_figures(operator)]
        for result in results
        for operator in result.operators
    )
    print_table(["Operator", *_FIGURES], by_operator)
    print_table(["Shade", *_FIGURES], ([name_of(result), *_figures(result)] for result in results))
    print_inr_caps(results)
    print_audits(results)
    print_incumbents([(name_of(result), result) for result in results])
    say(
        "User-perceived throughput (UPT) and loads in Mbit/s per UE; the median file's delay in ms."
    )
    say("Busy is the share of slots in which a BS transmits. Broker is the exchange in Mbit/s.")
    if any(result.retransmissions for result in results):
        shares = (f"{result.retransmissions:.0%} in {name_of(result)}" for result in results)
        say(f"Blocks that were sent again: {', '.join(shares)}.")
    if not gains and shares_band(results[0]):
        say(_HOW_TO_COMPARE)
