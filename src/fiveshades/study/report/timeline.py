"""The report of a study in simulated time."""

from collections.abc import Sequence
from dataclasses import replace

from fiveshades.model.sharing import DESCRIPTIONS, PAPER, Options, describe
from fiveshades.scenario import title_of
from fiveshades.study.report.document import (
    Block,
    Bullets,
    Finding,
    InlineCode,
    Paragraph,
    Report,
    ReportSection,
    Term,
    Warnings,
    definition,
    file_names,
    operators_on_carrier,
)
from fiveshades.study.report.tables import SHADE_NAMES, Table
from fiveshades.study.report.timeline_csv import CSV_FILES, csv_files
from fiveshades.study.report.timeline_figures import freshness_plot, load_plot, unequal_load_plot
from fiveshades.study.report.timeline_incumbents import margin_table, protection_cost_table
from fiveshades.study.report.timeline_tables import (
    budget_table,
    freshness_tables,
    link_table,
    load_tables,
    operator_gain_table,
    requirement_table,
    unequal_load_table,
)
from fiveshades.study.sweep import (
    KEPT_GAIN_SHARE,
    LEAST_DROPS,
    Setting,
    TimelineFindings,
    TimelinePlan,
    about_intervals,
)

TIMELINE_FILES = file_names(
    data=CSV_FILES,
    tables=["timeline"],
    figures=["timeline_load", "timeline_unequal", "timeline_exchange"],
)


def timeline_report(findings: TimelineFindings) -> Report:
    """Return the report of a finished study in simulated time."""
    plan = findings.plan
    settings = list(dict.fromkeys([*plan.sweep(), *findings.follow_up()]))
    questions = _questions(findings)
    tables_by_question = [
        [block for block in section.blocks if isinstance(block, Table)] for section in questions
    ]
    method = describe(plan.grid.method)
    all_tables = [_with_method(table, method) for tables in tables_by_question for table in tables]
    return Report(
        plan.scenario,
        [_opening(findings, settings), *questions],
        headline=[_with_method(tables[0], method) for tables in tables_by_question],
        table_files={"timeline": all_tables},
        data_files=csv_files(findings, settings),
        warnings=findings.folder.warnings,
    )


def _with_method(table: Table, method: str) -> Table:
    """Return a table for use outside the page, whose title names any method but the paper's."""
    return replace(table, title=f"{table.title} (method: {method})") if method else table


def _opening(findings: TimelineFindings, settings: Sequence[Setting]) -> ReportSection:
    plan = findings.plan
    blocks: list[Block] = [_about_traffic(plan), _shades(plan)]
    if plan.grid.method != PAPER:
        blocks.append(_about_method(plan.grid.method))
    warnings = [*findings.folder.warnings, *plan.warnings()]
    for setting in settings:
        for result in findings.results(setting):
            warnings += result.warnings
    blocks += [_about_drops(plan), Warnings(list(dict.fromkeys(warnings)))]
    title = f"When cooperation pays in {title_of(plan.scenario)}, and how fresh it must be"
    return ReportSection(title, blocks)


def _about_method(method: Options) -> Finding:
    text = (
        f"The method is {describe(method)}, in place of the paper's. Every shade has it, and so do "
        "both split bands."
    )
    if method.has_rounds:
        text += " It always has own nulls, so the two split bands are the same."
    if method.private_share:
        text += " Only the shades that share the band have a private share."
    return Finding(text)


def _about_traffic(plan: TimelinePlan) -> Paragraph:
    scenario = plan.scenario
    traffic = "a constant rate"
    if scenario.traffic.model == "ftp3":
        traffic = f"files of {scenario.traffic.file_bytes / 1e6:g} MB at random times"
    return Paragraph(
        f"{operators_on_carrier(scenario)} either split the band (S0), or all use the whole of it. "
        f"Their users (UEs) move at {scenario.ues.speed_kmh:g} km/h and get {traffic}. A UE's ",
        Term("user-perceived throughput"),
        " is the mean, over its files, of a file's size over the time that it took. A file that is "
        "unfinished at the end counts with what it got. A UE is ",
        Term("overloaded"),
        " if its queue overflowed, or was never empty in the second half of the time.",
    )


def _shades(plan: TimelinePlan) -> Bullets:
    own_nulls = definition(
        "S0 with own nulls",
        "A BS also nulls its own operator's UEs in other cells, which needs no cooperation. The "
        "better of the two forms of S0 is the ",
        Term("best split band"),
        ".",
    )
    shades = [definition(SHADE_NAMES[shade], DESCRIPTIONS[shade]) for shade in plan.grid.shades]
    return Bullets([*shades, own_nulls])


def _about_drops(plan: TimelinePlan) -> Paragraph:
    grid = plan.grid
    clocks = plan.clocks
    weights = "each shade's default null weights"
    if grid.method.adaptive or grid.method.has_rounds:
        weights = "null weights that each BS chooses"
    text = (
        f"Each point rests on {grid.drops} random placement(s) of the UEs (drops), from seed "
        f"{grid.first_seed}. Each runs for {grid.duration_s:g} s after a warm-up of "
        f"{plan.warm_up_s:g} s, in steps of {_in_ms(clocks.step_s)}. Operators sound every "
        f"{_in_ms(clocks.sounding_s)} and schedule every {_in_ms(clocks.ric_s)}, with {weights}. "
        f"{about_intervals(grid.drops)}"
    )
    if grid.drops >= LEAST_DROPS:
        text += (
            " They are drawn as bands, bars and brackets, and paired between the shades. They do "
            "not cover another city, other sites or errors of the model."
        )
    return Paragraph(text)


def _in_ms(time_s: float) -> str:
    return f"{1e3 * time_s:g} ms"


def _questions(findings: TimelineFindings) -> list[ReportSection]:
    """Return a section for each question that the plan has cells for. Its first table answers."""
    plan = findings.plan
    questions: dict[str, list[Block]] = {
        "What does each operator gain or lose?": [operator_gain_table(findings)],
        "At what load does each shade pay?": _load_blocks(findings),
    }
    if plan.unequal_loads:
        questions["What does a lightly loaded operator gain or lose?"] = [
            unequal_load_plot(findings),
            unequal_load_table(findings),
        ]
    if plan.shades_with_exchange:
        questions["How fresh must the exchange be?"] = _freshness_blocks(findings)
        questions["What an interface between operators must offer"] = _interface_blocks(findings)
    if plan.scenario.incumbents:
        questions["Are the incumbents' limits kept?"] = _incumbent_blocks(findings)
    return [ReportSection(heading, blocks, stacked=True) for heading, blocks in questions.items()]


def _load_blocks(findings: TimelineFindings) -> list[Block]:
    clocks = findings.plan.clocks
    about = Paragraph(
        f"The broker's period is {_in_ms(clocks.broker_s)} here, and its delay "
        f"{_in_ms(clocks.delay_s)}. Covariances cross only when there is a new sounding, so at "
        f"most every {_in_ms(clocks.sounding_s)}. Where UEs are overloaded, their throughput would "
        "fall further in a longer run."
    )
    return [about, load_plot(findings), *load_tables(findings), link_table(findings)]


def _freshness_blocks(findings: TimelineFindings) -> list[Block]:
    load_mbps = findings.plan.scenario.traffic.load_mbps
    about = Paragraph(
        f"The load is the scenario's, by default {load_mbps:g} Mbit/s for each UE. While one of "
        "delay and period grows, the other has its shortest value. Gains are over the better of "
        "the paper's shades that exchange nothing, with the best split band's beside them."
    )
    return [about, freshness_plot(findings), *freshness_tables(findings)]


def _interface_blocks(findings: TimelineFindings) -> list[Block]:
    kept = f"{KEPT_GAIN_SHARE:.0%}"
    about = Paragraph(
        f"The delay and the period are each the longest that keeps {kept} of the freshest "
        "exchange's gain. They were then run together, with whole covariances and with compressed "
        f"ones. The budget is the least that keeps {kept} of what whole ones gain there. Bit rates "
        "are the payload of all operators, counted once for each that gets it. The limits follow "
        "from the estimates, and not from their intervals."
    )
    return [about, requirement_table(findings), budget_table(findings)]


def _incumbent_blocks(findings: TimelineFindings) -> list[Block]:
    text = [
        "An incumbent's margin is its limit on I/N, the interference of all BSs over its own "
        "noise, minus the I/N that is exceeded for the share of the time that it allows. A "
        "negative margin breaks the limit. Everything above is without protection"
    ]
    if not findings.plan.grid.protect:
        text += ["; add ", InlineCode("--protect"), " to see what keeping the limits costs"]
    return [Paragraph(*text, "."), protection_cost_table(findings), margin_table(findings)]
