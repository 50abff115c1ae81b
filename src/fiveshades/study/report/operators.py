"""Each operator's own gain or loss against its split band, which a pooled figure can hide."""

from collections.abc import Callable, Mapping, Sequence

from fiveshades.study.report.tables import Table, times_text
from fiveshades.study.sweep import (
    Contender,
    Estimate,
    SnapshotFindings,
    SplitBands,
    about_intervals,
    falls_short,
)

_MOST_LOSSES = 5  # that a sentence lists
_HEADER = ["Operator", "Method", "Mbit/s", "Times the paper's split", "Times its best split"]
SharingMethods = Mapping[str, Contender]  # the methods that share the band, by their labels


def loss_text(rate_mbps: Estimate, base_mbps: Estimate) -> str:
    """Return a loss such as `49%`, with a remark if the interval leaves room for none."""
    percent = f"{rate_mbps.loss_percent(base_mbps).value:.0f}%"
    _, highest_gain_mbps = rate_mbps.minus(base_mbps).interval
    return f"{percent} (not significant)" if highest_gain_mbps >= 0 else percent


def operator_tables_of(findings: SnapshotFindings) -> list[Table]:
    """Return the operators' tables of a study of mu and layers. Labels have L if that is swept."""
    sharing = {}
    for method in findings.sharing():
        label = method.configuration.method
        if len(findings.plan.grid.layers) > 1:
            label += f" at L = {method.configuration.layers}"
        sharing[label] = method
    return operator_tables(sharing, findings.split_bands(), findings.plan.operators)


def operator_tables(
    sharing: SharingMethods, bands: SplitBands, operators: Sequence[str], where: str = ""
) -> list[Table]:
    """Return a table for the median and one for the mean, each led by its losses in words.

    `where` is a phrase for the titles that says which scenario is meant.
    """
    if not sharing:
        return []
    tables = []
    for figure in ("median", "mean"):
        title = (
            f"Each operator's own {figure} UE rate{where}, against its split band. Under 1 is a "
            f"loss. {about_intervals(len(bands.paper.pooled.cells))}"
        )
        rows = [row for name in operators for row in _rows(sharing, bands, name, figure)]
        losses = [_losses_in_words(sharing, bands, name, figure) for name in operators]
        no_loss = f"No operator's {figure} rate falls below that on its best split band{where}."
        findings = tuple(filter(None, losses)) or (no_loss,)
        tables.append(Table(title, _HEADER, rows, findings=findings, label_columns=2))
    return tables


def _rows(
    sharing: SharingMethods, bands: SplitBands, operator: str, figure: str
) -> list[list[str]]:
    """Return an operator's rows: the paper's split band, its best one, and the sharing methods.

    Methods that protect the incumbents follow apart, after the best split band that does so too.
    """
    paper_mbps = bands.paper.mbps(figure, operator)
    name = f"The paper's split band: {bands.paper.configuration.name}"
    rows = [[operator, name, paper_mbps.text(), "-", "-"]]
    for protect in sorted({_protects(method) for method in sharing.values()}):
        best = bands.best(figure, operator, protect)
        best_mbps = best.mbps(figure, operator)
        name = "Its best protecting split band" if protect else "Its best split band"
        name += f": {best.configuration.name}"
        rows.append([operator, name, best_mbps.text(), times_text(best_mbps, paper_mbps), "-"])
        for label, method in sharing.items():
            if _protects(method) == protect:
                rate_mbps = method.mbps(figure, operator)
                times = [times_text(rate_mbps, paper_mbps), times_text(rate_mbps, best_mbps)]
                rows.append([operator, label, rate_mbps.text(), *times])
    return rows


def _protects(method: Contender) -> bool:
    return method.configuration.options.protect


def _losses_in_words(sharing: SharingMethods, bands: SplitBands, operator: str, figure: str) -> str:
    """Return sentences on where an operator loses, or nothing if it never does."""
    against_best = _losses(
        sharing, operator, figure, lambda method: bands.best(figure, operator, _protects(method))
    )
    if not against_best:
        return ""
    words = (
        f"Operator {operator} loses by sharing. Against its best split band, its {figure} rate "
        f"falls by {against_best}."
    )
    against_paper = _losses(sharing, operator, figure, lambda _: bands.paper)
    if against_paper:
        words += f" Against the paper's, it falls by {against_paper}."
    return words


def _losses(
    sharing: SharingMethods,
    operator: str,
    figure: str,
    baseline_of: Callable[[Contender], Contender],
) -> str:
    """Return the words that follow "falls by", or nothing if no method loses."""
    losses = []
    for label, method in sharing.items():
        rate_mbps = method.mbps(figure, operator)
        base_mbps = baseline_of(method).mbps(figure, operator)
        if falls_short(rate_mbps, base_mbps):
            words = f"{loss_text(rate_mbps, base_mbps)} in {label}"
            losses.append((rate_mbps.value / base_mbps.value, words))
    if len(losses) > _MOST_LOSSES:
        _, worst = min(losses)
        return f"up to {worst}, and falls in {len(losses)} of the {len(sharing)} methods"
    return "; ".join(words for _, words in losses)
