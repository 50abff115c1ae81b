"""The tables of a comparison of methods, and the sentences that say who gains and who loses."""

from collections.abc import Sequence

from fiveshades.study.report.tables import NO_RATIO, Table
from fiveshades.study.sweep import (
    GAIN_FIGURES,
    RATE_FIGURES,
    RATE_FLOOR_MBPS,
    UNSERVED_MBPS,
    Entry,
    Gain,
    Lineup,
    Standing,
)

ABOUT_FLOOR = f"In a geometric mean, each rate counts as at least {RATE_FLOOR_MBPS:g} Mbit/s."
FIGURE_NAMES = {
    "p10": "p10",
    "median": "median",
    "mean": "mean",
    "geometric_mean": "geometric mean",
}


def operator_name(operator: str | None) -> str:
    """Return an operator's name in a table, where None stands for all operators together."""
    return "all UEs" if operator is None else operator


def shown_entries(lineup: Lineup) -> list[Entry]:
    """Return the entries whose gains are shown: those that share the band, or else all."""
    return [entry for entry in lineup.asked if entry.shares_band] or list(lineup.asked)


def _where(lineup: Lineup) -> str:
    """Return the words that say which swept point is meant, or none if nothing is swept."""
    return f", with {lineup.point.title}" if lineup.point.title else ""


def _gain_text(gain: Gain) -> str:
    return gain.percent.text() if gain.percent else NO_RATIO


def gain_table(lineup: Lineup, standings: Sequence[Standing]) -> Table:
    """Return each operator's gains at one swept point, led by a verdict on each method."""
    entries = shown_entries(lineup)
    header = ["Operator", "Method", "Gain in the median, %", "Gain in the geometric mean, %"]
    header.append("UEs that lose a tenth, %")
    if lineup.pooled_network:
        header += ["Median against pooled, %", "Geometric mean against pooled, %"]
    shown = [standing for standing in standings if standing.entry in entries]
    return Table(
        f"Each operator's gain over its best split band{_where(lineup)}. Under 0 is a loss.",
        header,
        list(map(_gain_row, shown)),
        notes=(*_best_split_bands(shown), ABOUT_FLOOR),
        findings=tuple(_verdict(lineup, entry, standings) for entry in entries),
        label_columns=2,
    )


def _gain_row(standing: Standing) -> list[str]:
    row = [operator_name(standing.operator), standing.entry.title]
    row += map(_gain_text, standing.over_split_band.values())
    row.append(standing.losers_percent.text(0))
    for gain in standing.over_pooled_network.values():
        row.append("-" if standing.entry.is_pooled else _gain_text(gain))
    return row


def _best_split_bands(standings: Sequence[Standing]) -> tuple[str, ...]:
    """Return a sentence for each figure that says whose best split band is which."""
    sentences = []
    for figure in GAIN_FIGURES:
        operators_by_band: dict[str, dict[str, None]] = {}
        for standing in standings:
            operators = operators_by_band.setdefault(
                standing.over_split_band[figure].base.title, {}
            )
            operators[operator_name(standing.operator)] = None
        bands = (f"{band} (for {', '.join(names)})" for band, names in operators_by_band.items())
        sentences.append(f"The best split band by the {FIGURE_NAMES[figure]}: {'; '.join(bands)}.")
    return tuple(sentences)


def _verdict(lineup: Lineup, entry: Entry, standings: Sequence[Standing]) -> str:
    """Return sentences on whether an entry pays for each operator, against its best split band."""
    own = [standing for standing in standings if standing.entry == entry and standing.operator]
    verdicts = {gain.verdict for standing in own for gain in standing.over_split_band.values()}
    if verdicts == {"gain"}:
        answer = "every operator gains"
    elif verdicts == {"no change"}:
        return f"{entry.title}{_where(lineup)}: no operator gains or loses."
    elif "loss" in verdicts:
        answer = "it does not pay for every operator"
    else:
        answer = "it is not certain that every operator gains"
    sentences = [f"{entry.title}{_where(lineup)}: {answer}."]
    for figure in GAIN_FIGURES:
        changes = (f"{one.operator} {_change(one.over_split_band[figure])}" for one in own)
        sentences.append(f"In the {FIGURE_NAMES[figure]}, {'; '.join(changes)}.")
    return " ".join(sentences)


def _change(gain: Gain) -> str:
    """Return words such as `loses 12.0%`, with a remark unless the interval keeps clear of 0."""
    if gain.verdict == "no change":
        return "is unchanged"
    size = f"{abs(gain.rate_mbps.value - gain.base_mbps.value):.1f} Mbit/s"
    if gain.percent:
        size = f"{abs(gain.percent.value):.1f}%"
    words = f"gains {size}" if gain.verdict.endswith("gain") else f"loses {size}"
    if gain.verdict in ("gain", "loss"):
        return words
    return words + (" (the interval includes 0)" if gain.has_interval else " (with no interval)")


def rate_table(lineup: Lineup, standings: Sequence[Standing]) -> Table:
    """Return the rates of every entry at one swept point, all split bands among them."""
    header = ["Operator", "Method", "p10", "Median", "Mean", "Geometric mean"]
    header += [f"UEs under {UNSERVED_MBPS:g} Mbit/s, %", "Private share"]
    rows = [
        [
            operator_name(standing.operator),
            standing.entry.title,
            *(standing.rates_mbps[figure].text() for figure in RATE_FIGURES),
            standing.unserved_percent.text(),
            _share_text(standing),
        ]
        for standing in standings
    ]
    title = f"UE rates in Mbit/s{_where(lineup)}."
    return Table(title, header, rows, notes=(ABOUT_FLOOR,), label_columns=2)


def _share_text(standing: Standing) -> str:
    """Return the private share, with an interval only if it differs between drops."""
    share = standing.private_share
    low, high = share.interval
    return share.text(2) if low < high else f"{share.value:.2f}"


def options_table(lineups: Sequence[Lineup]) -> Table:
    """Return what each method ran with in each shade, and which options it did not take."""
    keys = list(lineups[0].point.labels)
    rows = []
    for lineup in lineups:
        values = [lineup.point.value_title(key) for key in keys]
        for entry in lineup.entries:
            weights = [entry.policy.mu, entry.policy.xi]
            rows.append(
                [
                    *values,
                    entry.title,
                    "asked for" if entry in lineup.asked else "added as a baseline",
                    ", ".join(entry.refusals) or "-",
                    *("-" if weight is None else f"{weight:g}" for weight in weights),
                ]
            )
    header = [*keys, "Method, shade and options", "Role", "Options not taken", "mu", "xi"]
    return Table("What each method ran with.", header, rows, label_columns=len(keys) + 3)
