"""The tables of a study in simulated time: throughput against load, and against freshness.

The exchange is the operators' messages through the broker. It is fresher the shorter the broker's
delay and period are, and a budget limits its bytes.
"""

from collections.abc import Callable, Iterator, Sequence

from fiveshades.model.sharing import Shade
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.sweep import (
    KEPT_GAIN_SHARE,
    NO_FIGURE,
    SPEEDS_KMH,
    Bracketed,
    Curve,
    ExchangeRequirement,
    Setting,
    TimelineFindings,
    TimelinePlan,
)

_OWN_NULLS = "S0 with own nulls"
_ABOUT_NO_FIGURE = f"{NO_FIGURE}: no file arrived, or a gain would be over a throughput of 0."


def curve_name(curve: Curve) -> str:
    """Return a curve's name, such as `S3 full nulls`."""
    return _OWN_NULLS if curve.own_nulls else SHADE_NAMES[curve.shade]


def _short_name(curve: Curve | Setting) -> str:
    """Return a shade's name without its meaning, such as `S3`."""
    return _OWN_NULLS if curve.own_nulls else curve.shade


def operator_groups(
    plan: TimelinePlan, loads_mbps: Sequence[float]
) -> list[tuple[list[str], float]]:
    """Return the first operator with its load, and the others with theirs, under unequal loads."""
    return [(plan.operators[:1], loads_mbps[0]), (plan.operators[1:], loads_mbps[1])]


def group_title(operators: Sequence[str], load_mbps: float) -> str:
    """Return the title of some operators with one load, such as `B, C at 40 Mbit/s`."""
    return f"{', '.join(operators)} at {load_mbps:g} Mbit/s"


def load_columns(plan: TimelinePlan) -> list[str]:
    """Return the header of each load of the grid."""
    return [f"{load_mbps:g} Mbit/s" for load_mbps in plan.grid.loads_mbps]


def _table(title: str, header: list[str], rows: list[list[str]], *notes: str) -> Table:
    """Return a table that explains any figure that it lacks."""
    if any(NO_FIGURE in row[1:] for row in rows):
        notes = (*notes, _ABOUT_NO_FIGURE)
    return Table(title, header, rows, notes)


# Throughput against load


def operator_gain_table(findings: TimelineFindings) -> Table:
    """Return each operator's gain or loss against its best split band, under all loads."""
    plan = findings.plan
    equal_loads = [(load_mbps,) * len(plan.operators) for load_mbps in plan.grid.loads_mbps]
    rows = [
        _operator_gain_row(findings, operator, loads_mbps)
        for operator in range(len(plan.operators))
        for loads_mbps in (*equal_loads, *plan.unequal_loads)
    ]
    gains = [f"{shade}, %" for shade in plan.grid.shades if shade != "S0"]
    return _table(
        "Each operator's mean throughput on its split band, and its own gain or loss by sharing",
        ["Operator", "S0, Mbit/s", f"{_OWN_NULLS}, Mbit/s", *gains],
        rows,
        "Gains are over the better of that operator's two split bands. The other operators have "
        "the same load, unless theirs are given.",
    )


def _operator_gain_row(
    findings: TimelineFindings, operator: int, loads_mbps: tuple[float, ...]
) -> list[str]:
    plan = findings.plan
    name = plan.operators[operator]
    title = group_title([name], loads_mbps[operator])
    if len(set(loads_mbps)) > 1:
        others = [f"{mbps:g}" for other, mbps in enumerate(loads_mbps) if other != operator]
        title += f", beside {' and '.join(others)}"
    plain, with_own_nulls, *shared = (
        findings.upt(plan.at_loads(curve, loads_mbps), operators=[name]) for curve in plan.curves
    )
    best = max(plain, with_own_nulls, key=lambda upt: upt.value)
    gains = [upt.gain_percent(best).text(0) for upt in shared]
    return [title, plain.text(0), with_own_nulls.text(0), *gains]


def load_tables(findings: TimelineFindings) -> list[Table]:
    """Return the mean throughput, its 5th percentile and the overload, each against the load."""
    plan = findings.plan

    def table(title: str, text_of: Callable[[Setting], str]) -> Table:
        rows = []
        for curve in plan.curves:
            settings = [plan.at_load(curve, load_mbps) for load_mbps in plan.grid.loads_mbps]
            rows.append([curve_name(curve), *map(text_of, settings)])
        return _table(f"{title}, by each UE's load", ["Shade", *load_columns(plan)], rows)

    def mean_text(setting: Setting) -> str:
        return findings.upt(setting).text(0)

    def p5_text(setting: Setting) -> str:
        return findings.upt(setting, "p5").text()

    def overload_text(setting: Setting) -> str:
        return findings.mean_of(setting, _overloaded_percent).text(0)

    return [
        table("Mean user-perceived throughput in Mbit/s", mean_text),
        table("Its 5th percentile", p5_text),
        table("Overloaded UEs in percent", overload_text),
    ]


def _overloaded_percent(result: TimelineResult) -> float:
    return 100 * result.overloaded_ues / len(result.ues)


def unequal_load_table(findings: TimelineFindings) -> Table:
    """Return each group of operators against what it has on its own part of the band."""
    plan = findings.plan
    rows = [row for loads in plan.unequal_loads for row in _unequal_load_rows(findings, loads)]
    header = ["Operators", "S0, Mbit/s", *(f"{_short_name(curve)}, %" for curve in plan.curves[1:])]
    title = "Unequal loads: the mean throughput in S0, and each shade's gain over it"
    return _table(title, header, rows)


def _unequal_load_rows(
    findings: TimelineFindings, loads_mbps: tuple[float, ...]
) -> Iterator[list[str]]:
    plan = findings.plan
    settings = [plan.at_loads(curve, loads_mbps) for curve in plan.curves]
    groups = operator_groups(plan, loads_mbps)
    for (names, load_mbps), (_, rest_mbps) in zip(groups, reversed(groups), strict=True):
        s0, *others = (findings.upt(setting, operators=names) for setting in settings)
        title = f"{group_title(names, load_mbps)}, the rest at {rest_mbps:g}"
        yield [title, s0.text(0), *(upt.gain_percent(s0).text(0) for upt in others)]


def link_table(findings: TimelineFindings) -> Table:
    """Return what it costs that a BS has to learn the SINR."""
    plan = findings.plan
    rows = [_link_row(findings, curve) for curve in plan.curves] if plan.compares_links else []
    header = ["Shade", "SINR known, Mbit/s", "SINR learnt, Mbit/s", "Blocks sent again, %"]
    return _table("Link adaptation: the mean throughput at the scenario's load", header, rows)


def _link_row(findings: TimelineFindings, curve: Curve) -> list[str]:
    known = findings.plan.with_link(curve, ideal=True)
    learnt = findings.plan.with_link(curve, ideal=False)
    return [
        curve_name(curve),
        findings.upt(known).text(0),
        findings.upt(learnt).text(0),
        findings.mean_of(learnt, lambda result: 100 * result.retransmissions).text(0),
    ]


# The exchange


def freshness_tables(findings: TimelineFindings) -> list[Table]:
    """Return the gains against the broker's delay, and those against its period."""
    tables = []
    for axis, values_s in findings.plan.freshness_axes().items():
        title = f"Gain in the mean throughput in percent, by the broker's {axis.removesuffix('_s')}"
        header = ["Shade", *(f"{1e3 * value_s:g} ms" for value_s in values_s)]
        tables.append(_table(title, header, list(_freshness_rows(findings, axis))))
    return tables


def _freshness_rows(findings: TimelineFindings, axis: str) -> Iterator[list[str]]:
    """Yield each shade's gains along an axis at each speed, and the best split band's."""
    plan = findings.plan
    if not plan.shades_with_exchange:
        return
    for ue_kind, speed_kmh in SPEEDS_KMH.items():
        sweeps = [
            plan.freshness_sweep(shade, speed_kmh, axis) for shade in plan.shades_with_exchange
        ]
        sweeps.append([findings.best_split_band(speed_kmh)] * len(sweeps[0]))
        baseline = findings.baseline(speed_kmh).shade
        for settings in sweeps:
            title = f"{_short_name(settings[0])} over {baseline}, {ue_kind}"
            yield [title, *(_gain_text(findings, setting) for setting in settings)]


def _shades_and_speeds(plan: TimelinePlan) -> Iterator[tuple[str, Shade, float]]:
    """Yield each shade with an exchange at each speed, led by a title such as `S3, cars`."""
    for shade in plan.shades_with_exchange:
        for ue_kind, speed_kmh in SPEEDS_KMH.items():
            yield f"{shade}, {ue_kind}", shade, speed_kmh


def requirement_table(findings: TimelineFindings) -> Table:
    """Return what an interface between operators must offer."""
    rows = []
    for title, shade, speed_kmh in _shades_and_speeds(findings.plan):
        requirement = findings.requirement(shade, speed_kmh)
        if requirement:
            cells = _requirement_cells(findings, requirement)
        else:
            fresh_gain = _gain_text(findings, findings.plan.exchange(shade, speed_kmh))
            cells = ["-", "-", "-", "-", fresh_gain, "-"]
        rows.append([title, *cells, _gain_text(findings, findings.best_split_band(speed_kmh))])
    return _table(
        "The slowest exchange whose delay, period and budget each keep "
        f"{KEPT_GAIN_SHARE:.0%} of the gain",
        [
            "Shade",
            "Delay",
            "Period",
            "Mbit/s, whole",
            "Mbit/s, compressed",
            "Gain when fresh, %",
            "Gain with all three, %",
            "Best split band, %",
        ],
        rows,
        "Both of a shade's gains are under the same budget, since compression also removes noise.",
    )


def _requirement_cells(findings: TimelineFindings, requirement: ExchangeRequirement) -> list[str]:
    grid = findings.plan.grid
    slowest = requirement.slowest
    enough = (setting for setting in requirement.budgeted if findings.keeps_gain(setting, slowest))
    # This has the least budget that keeps the gain, or no budget if none does.
    leanest = next(enough, slowest)
    budget = _budget_text(leanest) if leanest.budget_bytes else "no budget tried will do"
    if not requirement.budgeted:
        budget = "no budget was tried"
    return [
        _limit_text(slowest.delay_s, grid.delays_s),
        _limit_text(slowest.period_s, grid.periods_s),
        _exchange_rate_text(findings, slowest),
        Bracketed(f"{_exchange_rate_text(findings, leanest)} ({budget})"),
        _gain_text(findings, requirement.freshest_like(leanest)),
        _gain_text(findings, leanest),
    ]


def budget_table(findings: TimelineFindings) -> Table:
    """Return the gains of the freshest and of the slowest exchange, under each budget."""
    rows = []
    for title, shade, speed_kmh in _shades_and_speeds(findings.plan):
        requirement = findings.requirement(shade, speed_kmh)
        if not requirement:
            continue
        rows += [
            [
                f"{title}, {_budget_text(slow)}",
                _gain_text(findings, requirement.freshest_like(slow)),
                _gain_text(findings, slow),
                _exchange_rate_text(findings, slow),
                _gain_text(findings, findings.best_split_band(speed_kmh)),
            ]
            for slow in (requirement.slowest, *requirement.budgeted)
        ]
    return _table(
        "Gain in the mean throughput under each budget, when fresh and at that delay and period",
        ["Covariances", "Fresh, %", "Slow, %", "Slow, Mbit/s exchanged", "Best split band, %"],
        rows,
    )


def _gain_text(findings: TimelineFindings, setting: Setting) -> str:
    return findings.gain_percent(setting).text(0)


def _exchange_rate_text(findings: TimelineFindings, setting: Setting) -> str:
    """Return the Mbit/s that cross the broker, to two significant digits and with no exponent."""
    rate_mbps = findings.mean_of(setting, lambda result: result.exchange_bps / 1e6).value
    rounded_mbps = float(f"{rate_mbps:.2g}")
    return f"{rounded_mbps:,g}"


def _limit_text(limit_s: float, tried_s: Sequence[float]) -> str:
    """Return the longest time that keeps the gain, with the next that was tried."""
    longer_s = [value_s for value_s in tried_s if value_s > limit_s]
    if not longer_s:
        return Bracketed(f"{1e3 * limit_s:g} ms (the longest tried)")
    if not limit_s:
        return f"under {1e3 * longer_s[0]:g} ms"
    return Bracketed(f"{1e3 * limit_s:g} ms (not {1e3 * longer_s[0]:g})")


def _budget_text(setting: Setting) -> str:
    return f"{setting.budget_bytes / 1e3:g} kB an exchange" if setting.budget_bytes else "whole"
