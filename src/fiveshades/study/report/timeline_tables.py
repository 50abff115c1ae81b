"""The tables of a study in simulated time."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence

from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.sweep import (
    KEPT,
    SPEEDS_KMH,
    Estimate,
    Need,
    Setting,
    TimelineFindings,
)

FORMAT_VERSION = 1  # of timeline.csv


def mix_title(names: Sequence[str], load_mbps: float) -> str:
    """Such as B, C at 40 Mbit/s."""
    return f"{', '.join(names)} at {load_mbps:g} Mbit/s"


def served_percent(findings: TimelineFindings, setting: Setting) -> Estimate:
    """Of the offered bits."""
    offered = findings.mean(setting, lambda result: result.offered_mbps or 0)
    return findings.mean(setting, lambda result: 100 * result.served_mbps).over(offered)


def _broker_mbps(findings: TimelineFindings, setting: Setting) -> str:
    return f"{float(f'{findings.mean(setting, lambda r: r.exchange_bps / 1e6).value:.2g}'):,g}"


def load_tables(findings: TimelineFindings) -> list[Table]:
    """Against the load: the mean, the 5th percentile, and the overload."""
    plan = findings.plan

    def table(title: str, text: Callable[[Setting], str]) -> Table:
        loads = plan.grid.loads_mbps
        rows = [
            [SHADE_NAMES[s], *(text(plan.at_load(s, load)) for load in loads)]
            for s in plan.grid.shades
        ]
        return Table(
            f"{title}, by each UE's load", ["Shade", *(f"{load:g} Mbit/s" for load in loads)], rows
        )

    def overloaded(setting: Setting) -> str:
        return findings.mean(setting, lambda r: 100 * r.overloaded_ues / len(r.ues)).text(0)

    return [
        table("Mean user-perceived throughput in Mbit/s", lambda s: findings.upt(s).text(0)),
        table("Its 5th percentile", lambda s: findings.upt(s, "p5").text()),
        table("Overloaded UEs in percent", overloaded),
    ]


def unequal_table(findings: TimelineFindings) -> Table:
    """Each group of operators against what it has on its own part of the band."""
    plan, rows = findings.plan, []
    shades = plan.grid.shades[1:]
    for mix in plan.mixes:
        groups = (plan.names[:1], mix[0]), (plan.names[1:], mix[1])
        for (names, load), (_, others) in zip(groups, reversed(groups), strict=True):
            alone, *shared = (
                findings.upt(plan.setting(s, loads_mbps=mix), names=names) for s in plan.grid.shades
            )
            title = f"{mix_title(names, load)}, the rest at {others:g}"
            rows.append(
                [title, alone.text(0), *(own.gain_percent(alone).text(0) for own in shared)]
            )
    header = ["Operators", "S0, Mbit/s", *(f"{shade}, %" for shade in shades)]
    return Table(
        "Unequal loads: the mean throughput in S0, and each shade's gain over it", header, rows
    )


def link_table(findings: TimelineFindings) -> Table:
    """What it costs that a BS has to learn the SINR."""
    plan, rows = findings.plan, []
    for shade in plan.grid.shades if plan.learns else ():
        learnt, ideal = (plan.setting(shade, ideal_link=ideal) for ideal in (False, True))
        failed = findings.mean(learnt, lambda result: 100 * result.retransmissions)
        rows.append(
            [
                SHADE_NAMES[shade],
                findings.upt(ideal).text(0),
                findings.upt(learnt).text(0),
                failed.text(0),
            ]
        )
    header = ["Shade", "SINR known, Mbit/s", "SINR learnt, Mbit/s", "Blocks sent again, %"]
    return Table("Link adaptation: the mean throughput at the scenario's load", header, rows)


def freshness_tables(findings: TimelineFindings) -> list[Table]:
    """The gains against the delay, and against the period."""
    plan, tables = findings.plan, []
    for name, values in (("delay_s", plan.grid.delays_s), ("period_s", plan.grid.periods_s)):
        rows = [
            [
                f"{shade} over {findings.rival(speed).shade}, {who}",
                *(findings.gain(plan.exchange(shade, speed, **{name: v})).text(0) for v in values),
            ]
            for who, speed in SPEEDS_KMH.items()
            for shade in plan.exchanging
        ]
        title = f"Gain in the mean throughput in percent, by the broker's {name.removesuffix('_s')}"
        tables.append(Table(title, ["Shade", *(f"{1e3 * v:g} ms" for v in values)], rows))
    return tables


def _limit(value_s: float, tried_s: Sequence[float]) -> str:
    longer = [s for s in tried_s if s > value_s]
    if not longer:
        return f"{1e3 * value_s:g} ms (the longest tried)"
    return (
        f"{1e3 * value_s:g} ms (not {1e3 * longer[0]:g})"
        if value_s
        else f"under {1e3 * longer[0]:g} ms"
    )


def _need_cells(findings: TimelineFindings, need: Need) -> list[str]:
    grid, slack = findings.plan.grid, need.slack
    least = next((s for s in need.budgeted if findings.keeps(s, slack)), slack)
    budget = (
        f"{least.budget_bytes / 1e3:g} kB an exchange"
        if least.budget_bytes
        else "no budget tried will do"
    )
    return [
        _limit(slack.delay_s, grid.delays_s),
        _limit(need.period_s, grid.periods_s),
        _broker_mbps(findings, slack),
        f"{_broker_mbps(findings, least)} ({budget})",
        findings.gain(need.fresh).text(0),
        findings.gain(least).text(0),
    ]


def need_table(findings: TimelineFindings) -> Table:
    """What an interface between operators must offer."""
    rows = []
    for shade in findings.plan.exchanging:
        for who, speed in SPEEDS_KMH.items():
            need = findings.need(shade, speed)
            none = [*"----", findings.gain(findings.plan.exchange(shade, speed)).text(0), "-"]
            rows.append([f"{shade}, {who}", *(_need_cells(findings, need) if need else none)])
    header = ["Shade", "Delay", "Period", "Mbit/s, whole", "Mbit/s, compressed"]
    title = f"The slowest exchange whose delay, period and budget each keep {KEPT:.0%} of the gain"
    return Table(title, [*header, "Gain when fresh, %", "Gain with all three, %"], rows)


def timeline_csv(findings: TimelineFindings, settings: Iterable[Setting]) -> bytes:
    """A row for each setting, drop and operator. Operators are numbers, so no name is a formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    swept = ["shade", "speed_kmh", "delay_s", "period_s", "ideal_link", "budget_bytes"]
    figures = [
        "offered_mbps",
        "served_mbps",
        "resource_use",
        "retransmissions",
        "overloaded_ues",
        "exchange_bps",
    ]
    spread = ["p5", "median", "mean"]
    names = [f"{kind}_{name}" for kind in ("upt_mbps", "delay_ms") for name in spread]
    places = ["seed", "operator", "load_mbps", "others_mbps"]
    writer.writerow(["version", *swept, *places, *figures, *names, "protect"])
    for setting in settings:
        for result in findings.results(setting):
            for index, own in enumerate(result.operators):
                loads = list(setting.loads_mbps)
                place = [
                    result.seed,
                    index,
                    loads.pop(index),
                    sum(loads) / len(loads) if loads else None,
                ]
                writer.writerow(
                    [
                        FORMAT_VERSION,
                        *(getattr(setting, name) for name in swept),
                        *place,
                        *(getattr(own, name) for name in figures),
                        *(
                            getattr(part, name, None)
                            for part in (own.upt_mbps, own.delay_ms)
                            for name in spread
                        ),
                        setting.protect,
                    ]
                )
    return out.getvalue().encode()
