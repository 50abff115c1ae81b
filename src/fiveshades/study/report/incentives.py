"""Cooperation as a game: each operator keeps the shade or defects to S1, for its own mean rate."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fiveshades.basics import PALETTE
from fiveshades.model.sharing import Options, describe
from fiveshades.study.report.figures import RATE, Plot, new_panels, with_intervals
from fiveshades.study.report.tables import Table
from fiveshades.study.sweep import Estimate, Findings, Mix, played

Payoffs = Mapping[Mix, Sequence[Estimate]]  # for each operator
_RULES = {False: "no rule", True: "reciprocity"}


def switched(mix: Mix, operator: int) -> Mix:
    """The mix after one operator has changed its mind."""
    return tuple(defects != (o == operator) for o, defects in enumerate(mix))


def equilibria(payoffs: Payoffs) -> list[Mix]:
    """The mixes in which no operator gains by changing alone (pure Nash equilibria)."""
    return [
        mix
        for mix, own in payoffs.items()
        if all(payoffs[switched(mix, o)][o].value <= own[o].value for o in range(len(mix)))
    ]


def _payoffs(findings: Findings, base: Options, reciprocity: bool) -> Payoffs:
    plan = findings.plan
    return {
        mix: [
            findings.variant(plan.probe_shade, played(base, plan.names, mix, reciprocity)).mean_of(
                lambda result, o=o: result.operators[o].rate_mbps.mean  # type: ignore[misc]
            )
            for o in range(len(mix))
        ]
        for mix in plan.mixes
    }


def _who(names: Sequence[str], mix: Mix) -> str:
    defectors = [name for name, defects in zip(names, mix, strict=True) if defects]
    return "all" if all(mix) else " and ".join(defectors) or "none"


def _verdict(temptations: Sequence[Estimate]) -> str:
    """Whether no operator gains by defecting alone, and whether the intervals leave doubt of it."""
    stable = all(gain.value <= 0 for gain in temptations)
    low, high = np.transpose([gain.interval for gain in temptations])
    sure = (high <= 0).all() if stable else (low > 0).any()
    return ("yes" if stable else "no") + ("" if sure else ", but not significantly")


def _audits(findings: Findings, base: Options) -> Table:
    plan, excess = findings.plan, {"Honest": list[float](), "Cheating": list[float]()}
    flagged = dict.fromkeys(excess, 0)
    for options in plan.game(base):
        for cell in findings.variant(plan.probe_shade, options).cells:
            for operator in cell.result.operators:
                if check := operator.leakage:
                    kind = "Cheating" if operator.name in options.cheaters else "Honest"
                    excess[kind].append(check.measured_db - check.expected_db)
                    flagged[kind] += check.flagged
    rows = [
        [kind, str(len(values)), str(flagged[kind]), f"{min(values):.1f} to {max(values):.1f}"]
        for kind, values in excess.items()
        if values
    ]
    header = ["Operator", "Audits", "Flagged", "Leakage above the expected, dB"]
    return Table("The evaluator's check of the declared shade.", header, rows)


def incentive_tables(findings: Findings) -> Iterator[Table]:
    """For each method: stability and equilibria, all payoffs, and the audits."""
    plan, names = findings.plan, findings.plan.names
    for base in plan.game_bases:
        method = ", ".join(filter(None, [plan.probe_shade, describe(base)]))
        games = {rule: _payoffs(findings, base, rule) for rule in _RULES}
        rows, loyal = [], plan.mixes[0]
        for rule, payoffs in games.items():
            gains = [
                payoffs[switched(loyal, o)][o].gain_percent(payoffs[loyal][o])
                for o in range(len(names))
            ]
            found = "; ".join(_who(names, mix) for mix in equilibria(payoffs)) or "no equilibrium"
            rows.append([_RULES[rule], *(gain.text() for gain in gains), _verdict(gains), found])
        title = f"What an operator gains in mean rate, in %, if it alone defects from {method}."
        header = ["Rule", *names, "Cooperation is stable", "Who defects in the equilibria"]
        yield Table(title, header, rows)
        for rule, payoffs in games.items():
            rows = [[_who(names, mix), *(p.text() for p in own)] for mix, own in payoffs.items()]
            title = f"Each operator's mean UE rate in Mbit/s in {method}, with {_RULES[rule]}."
            yield Table(title, ["Who defects", *names], rows)
        yield _audits(findings, base)


def incentive_plots(findings: Findings) -> Iterator[Plot]:
    """An operator's two choices, against how many others cooperate."""
    plan = findings.plan
    if not plan.game_bases:
        return
    (figure, panels), counts = new_panels(2, sharey=True), range(len(plan.names))
    for axes, (rule, title) in zip(panels, _RULES.items(), strict=True):
        payoffs = _payoffs(findings, plan.game_bases[0], rule)
        for defects, label in ((False, f"keeps {plan.probe_shade}"), (True, "defects to S1")):
            by_others = [
                [
                    own[o].values
                    for mix, own in payoffs.items()
                    for o in counts
                    if mix[o] == defects and mix.count(False) - (not defects) == others
                ]
                for others in counts
            ]
            means = [Estimate(np.mean(values, axis=0)) for values in by_others]
            with_intervals(axes, counts, means, label=f"It {label}", color=PALETTE[defects])
        axes.set(title=f"With {title}", xlabel="Other operators that cooperate", xticks=counts)
    panels[0].set_ylabel(f"An operator's mean {RATE}")
    panels[0].legend(frameon=False)
    yield Plot("incentives", "What cooperating and defecting pay, averaged over operators.", figure)
