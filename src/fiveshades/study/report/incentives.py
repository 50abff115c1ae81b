"""The tables and the figure of the game of cooperation: who gains by defecting or by leaving.

A profile says which operators defect to S1. `base` is the options under which the game is played,
and a `figure: str` is a statistic of the UEs' rates, such as the mean.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fiveshades.basics import PALETTE, SHADE_COLOURS
from fiveshades.model.sharing import Options
from fiveshades.study.report.escaping import for_figure
from fiveshades.study.report.figure_style import (
    BEST_SPLIT_STYLE,
    RATE_LABEL,
    Plot,
    draw_curve,
    legend_below,
    style_panel,
)
from fiveshades.study.report.operators import loss_text
from fiveshades.study.report.tables import Table, percent_above_text
from fiveshades.study.sweep import (
    PAYOFF_FIGURES,
    CooperationGame,
    Estimate,
    SnapshotFindings,
    StrategyProfile,
    method_label,
)


def _games(findings: SnapshotFindings, base: Options) -> list[CooperationGame]:
    """Return the game with no rule, and then with reciprocity."""
    return [CooperationGame(findings, base, reciprocity) for reciprocity in (False, True)]


def _rule_name(game: CooperationGame) -> str:
    return "reciprocity" if game.reciprocity else "no rule"


def _defectors(game: CooperationGame, profile: StrategyProfile) -> str:
    if all(profile):
        return "all"
    names = [name for name, defects in zip(game.names, profile, strict=True) if defects]
    return " and ".join(names) or "none"


def incentive_tables(findings: SnapshotFindings) -> Iterator[Table]:
    """Yield each method's tables: of own bands, of stability, of all payoffs, and of the audits."""
    for base in findings.plan.game_bases:
        method = method_label(findings.plan.main_shade, base)
        games = _games(findings, base)
        yield _own_band_table(games[0], method)
        yield _stability_table(games, method)
        yield from (_payoff_table(game, method) for game in games)
        yield _audit_table(findings, base)


def _own_band_table(game: CooperationGame, method: str) -> Table:
    rows = []
    for operator, name in enumerate(game.names):
        for figure in PAYOFF_FIGURES:
            cooperating = game.cooperating(operator, figure)
            rows.append(
                [
                    f"{name}, {figure}",
                    game.own_band(operator, figure).configuration.name,
                    cooperating.text(),
                    percent_above_text(game.split_bands.paper.mbps(figure, name), cooperating),
                    percent_above_text(game.on_own_band(operator, figure), cooperating),
                ]
            )
    title = f"What an operator gains, in %, by keeping its own band in place of {method}."
    header = [
        "Operator",
        "Its best split band",
        "All cooperate, Mbit/s",
        "The paper's split band, %",
        "Its best split band, %",
    ]
    findings = tuple(_who_would_leave(game, method))
    return Table(title, header, rows, findings=findings, label_columns=2)


def _who_would_leave(game: CooperationGame, method: str) -> Iterator[str]:
    """Yield a sentence for each operator that does better on its own band than if all cooperate."""
    for operator, name in enumerate(game.names):
        losses = []
        for figure in game.better_on_own_band(game.all_cooperate, operator):
            loss = loss_text(game.cooperating(operator, figure), game.on_own_band(operator, figure))
            losses.append(f"{loss} of its {figure} rate")
        if losses:
            yield (
                f"Cooperation in {method} is not stable under any rule: operator {name} does "
                f"better on its own band. Sharing costs it {' and '.join(losses)}."
            )


def _stability_table(games: Sequence[CooperationGame], method: str) -> Table:
    rows = []
    for game in games:
        gains = [
            percent_above_text(game.defecting_alone(operator), game.cooperating(operator))
            for operator in game.operators
        ]
        stable = "; ".join(_defectors(game, profile) for profile in game.stable_profiles())
        rows.append([_rule_name(game), *gains, _verdict(game), stable or "no equilibrium"])
    title = f"What an operator gains in mean rate, in %, if it alone defects from {method}."
    header = ["Rule", *games[0].names, "Cooperation is stable", "Who defects in the equilibria"]
    note = (
        "A mix is an equilibrium if no operator gains in mean rate by changing alone, and none has "
        "a higher mean or median on its best split band."
    )
    return Table(title, header, rows, notes=(note,))


def _verdict(game: CooperationGame) -> str:
    """Return whether cooperation is stable, and whether the intervals leave doubt of it."""
    is_stable = game.all_cooperate in game.stable_profiles()
    low_mbps, high_mbps = np.transpose([gain.interval for gain in game.deviation_gains()])
    is_significant = (high_mbps <= 0).all() if is_stable else (low_mbps > 0).any()
    answer = "yes" if is_stable else "no"
    if np.isnan(low_mbps).all():
        answer += ", on too few drops to be sure"
    elif not is_significant:
        answer += ", but not significantly"
    leaving = [
        name
        for operator, name in enumerate(game.names)
        if game.better_on_own_band(game.all_cooperate, operator)
    ]
    return f"{answer}: {' and '.join(leaving)} would not share" if leaving else answer


def _payoff_table(game: CooperationGame, method: str) -> Table:
    rows = [
        [_defectors(game, profile), *(payoff.text() for payoff in payoffs)]
        for profile, payoffs in game.payoffs().items()
    ]
    on_own_bands = (game.on_own_band(operator).text() for operator in game.operators)
    rows.append(["each on its best split band", *on_own_bands])
    title = f"Each operator's mean UE rate in Mbit/s in {method}, with {_rule_name(game)}."
    return Table(title, ["Who defects", *game.names], rows)


def _audit_table(findings: SnapshotFindings, base: Options) -> Table:
    plan = findings.plan
    excess_db: dict[str, list[float]] = {"Honest": [], "Cheating": []}
    flagged = dict.fromkeys(excess_db, 0)
    for options in plan.game_options(base):
        for cell in findings.variant(plan.main_shade, options).cells:
            for operator in cell.result.operators:
                audit = operator.leakage
                if audit:
                    kind = "Cheating" if operator.name in options.cheaters else "Honest"
                    excess_db[kind].append(audit.measured_db - audit.expected_db)
                    flagged[kind] += audit.flagged
    rows = [
        [kind, str(len(values)), str(flagged[kind]), f"{min(values):.1f} to {max(values):.1f}"]
        for kind, values in excess_db.items()
        if values
    ]
    header = ["Operator", "Audits", "Flagged", "Leakage above the expected, dB"]
    return Table("The evaluator's check of the declared shade.", header, rows)


def incentive_plots(findings: SnapshotFindings) -> Iterator[Plot]:
    """Yield the figure of each operator's three choices, against how many others cooperate."""
    plan = findings.plan
    if not plan.game_bases:
        return
    games = _games(findings, plan.game_bases[0])
    figure = Figure(figsize=(max(6.4, 3.0 * len(plan.operators)), 5.2), layout="constrained")
    panels = figure.subplots(len(PAYOFF_FIGURES), len(plan.operators), sharex=True)
    for row, rate_figure in zip(panels, PAYOFF_FIGURES, strict=True):
        for operator, axes in enumerate(row):
            _draw_strategies(axes, games, operator, rate_figure, plan.main_shade)
            _draw_own_bands(axes, games[0], operator, rate_figure)
        row[0].set_ylabel(f"{rate_figure.title()} {RATE_LABEL}")
    for operator, name in enumerate(plan.operators):
        panels[0, operator].set_title(for_figure(name))
        panels[-1, operator].set_xlabel("Others that cooperate")
    legend_below(figure, panels[0, 0])
    caption = (
        "What each operator gets by cooperating, by defecting and on its own band. Where only "
        "some others cooperate, a point is the mean over which of them do."
    )
    yield Plot("incentives", caption, figure)


def _draw_strategies(
    axes: Axes, games: Sequence[CooperationGame], operator: int, figure: str, shade: str
) -> None:
    for game, dashes, marker in zip(games, ("-", "--"), "os", strict=True):
        for defects, strategy in ((False, f"Keeps {shade}"), (True, "Defects to S1")):
            payoffs = _by_cooperating_others(game, operator, figure, defects)
            draw_curve(
                axes,
                range(len(payoffs)),
                payoffs,
                label=f"{strategy}, {_rule_name(game)}",
                color=PALETTE[int(defects)],
                linestyle=dashes,
                marker=marker,
            )


def _draw_own_bands(axes: Axes, game: CooperationGame, operator: int, figure: str) -> None:
    counts = range(len(game.names))
    best = [game.on_own_band(operator, figure)] * len(counts)
    draw_curve(axes, counts, best, label="Its best split band", marker="", **BEST_SPLIT_STYLE)
    paper_mbps = [game.split_bands.paper.mbps(figure, game.names[operator]).value] * len(counts)
    axes.plot(counts, paper_mbps, label="The paper's split band", color=SHADE_COLOURS["S0"])
    axes.set(xticks=counts, ylim=(0, None))
    style_panel(axes)


def _by_cooperating_others(
    game: CooperationGame, operator: int, figure: str, defects: bool
) -> list[Estimate]:
    """Return an operator's payoff by how many others cooperate, as the mean over which do."""
    by_count: list[list[Estimate]] = [[] for _ in game.operators]
    for profile, payoffs in game.payoffs(figure).items():
        if profile[operator] == defects:
            others = profile[:operator] + profile[operator + 1 :]
            by_count[others.count(False)].append(payoffs[operator])
    return [Estimate(np.mean([payoff.values for payoff in group], axis=0)) for group in by_count]
