"""The printing of explanations: a list of UEs with their causes, and one UE in full."""

import math
from collections import Counter
from collections.abc import Sequence

from fiveshades.cli.output import print_table, say, weight
from fiveshades.model.evaluation import (
    Explainer,
    Interferer,
    UeExplanation,
    UeInShade,
    UeResult,
)
from fiveshades.model.sharing import describe

_INTERFERERS_SHOWN = 12  # the others share one row
_FIGURE_COLUMNS = ["Mbit/s", "Share", "SINR", "SNR", "INR"]


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def _rate(rate_mbps: float) -> str:
    """Return a rate with enough digits to tell the worst UEs apart."""
    return f"{rate_mbps:.3f}" if 0 < rate_mbps < 1 else f"{rate_mbps:.1f}"


def _figure_cells(ue: UeResult | UeInShade) -> list[object]:
    """Return the values under `_FIGURE_COLUMNS`."""
    return [_rate(ue.rate_mbps), f"{ue.scheduled_share:.0%}", ue.sinr_db, ue.snr_db, ue.inr_db]


def print_ues(shade: str, ues: Sequence[UeResult]) -> None:
    """Print a row of figures for each UE of one result."""
    header = ["UE", "BS", f"{shade} Mbit/s", *_FIGURE_COLUMNS[1:]]
    print_table(header, ([ue.ue, ue.bs, *_figure_cells(ue)] for ue in ues), left=2)


def _policy_name(shade: str, options: str) -> str:
    return f"{shade}, {options}" if options else shade


def print_causes(
    explained: Explainer, explainers: Sequence[Explainer], listed: Sequence[UeResult], order: str
) -> None:
    """Print some UEs with their causes, and how many of all UEs each cause limits in each shade."""
    result = explained.result
    first = "by number" if order == "ue" else f"the worst {order} first"
    name = _policy_name(result.shade, describe(result))
    say(f"{len(listed)} of {len(result.ues)} UEs in {name}, {first}. Median ratios in dB.\n")
    rows = (
        [ue.ue, ue.bs, _in_words(explained.cause(ue.ue).kind), *_figure_cells(ue)] for ue in listed
    )
    print_table(["UE", "BS", "Cause", *_FIGURE_COLUMNS], rows, left=3)

    say("The number of UEs that each cause limits most:\n")
    counts = [Counter(each.cause(ue.ue).kind for ue in result.ues) for each in explainers]
    names = [_policy_name(each.result.shade, describe(each.result)) for each in explainers]
    kinds = [kind for kind, _ in sum(counts, Counter()).most_common()]
    rows = ([_in_words(kind), *(count[kind] for count in counts)] for kind in kinds)
    print_table(["Cause", *names], rows)
    say(f"For one UE's interferers and its rate in each shade, add --ue {listed[0].ue}.")


def _interferer_cells(interferer: Interferer) -> list[object]:
    return [
        interferer.bs,
        interferer.operator,
        "yes" if interferer.nulls else "no",
        interferer.inr_db if interferer.share else "silent",
        f"{interferer.share:.1%}",
        interferer.mean_inr_db,
    ]


def _print_interferers(explanation: UeExplanation) -> None:
    """Print the strongest interferers, one row for all others, and the sum."""
    if not explanation.interferers:
        say("No other cell interferes with it.\n")
        return
    say("Its interferers in its median state, and their means over its states, in dB:\n")
    rows = list(map(_interferer_cells, explanation.interferers))
    if len(rows) > _INTERFERERS_SHOWN + 1:
        others = explanation.interferers[_INTERFERERS_SHOWN:]
        share = sum(other.share for other in others)
        rows[_INTERFERERS_SHOWN:] = [
            [
                f"{len(others)} others",
                "",
                f"{sum(other.nulls for other in others)} do",
                _sum_db([other.inr_db for other in others]) if share else "silent",
                f"{share:.1%}",
                _sum_db([other.mean_inr_db for other in others]),
            ]
        ]
    rows.append(["All", "", "", explanation.inr_db, "", explanation.mean_inr_db])
    print_table(["BS", "Operator", "Nulls it", "INR", "Part", "Mean INR"], rows, left=3)


def _sum_db(ratios_db: Sequence[float]) -> float:
    """Return the sum of some power ratios, all in dB."""
    return 10 * math.log10(sum(10 ** (ratio_db / 10) for ratio_db in ratios_db))


def _print_shades(shades: Sequence[UeInShade]) -> None:
    """Print a UE's figures under each policy, and then the cause under each."""
    names = [_policy_name(entry.shade, entry.options) for entry in shades]
    rows = (
        [name, weight(entry.mu), weight(entry.xi), *_figure_cells(entry)]
        for name, entry in zip(names, shades, strict=True)
    )
    print_table(["Shade", "mu", "xi", *_FIGURE_COLUMNS], rows)
    if len(shades) == 1:
        return
    for name, entry in zip(names, shades, strict=True):
        weights = f", mu {weight(entry.mu)}, xi {weight(entry.xi)}" if names.count(name) > 1 else ""
        say(f"{name}{weights}: {entry.cause.text if entry.cause else 'Its cause was not stored.'}")


def print_explanation(explanation: UeExplanation) -> None:
    """Print why one UE gets its rate."""
    say(
        f"UE {explanation.ue} of {explanation.operator}, at ({explanation.x_m:z.0f}, "
        f"{explanation.y_m:z.0f}) m, gets {_rate(explanation.rate_mbps)} Mbit/s from "
        f"{explanation.bs} in {explanation.shade}."
    )
    say(explanation.cause.text)
    if explanation.pattern is not None:
        others = ", ".join(map(str, explanation.served_with))
        company = f"with UE {others}" if others else "alone"
        say(f"In pattern {explanation.pattern}, its BS serves it {company}.")
    if (explanation.streams or 1) > 1:
        say(f"It gets {explanation.streams:.1f} streams on average. Its ratios are those of one.")
    say("")
    if explanation.factors:
        _print_interferers(explanation)
        say("The factor by which each limit lowers its capacity:\n")
        names, factors = zip(*explanation.factors, strict=True)
        header = [_in_words(name).capitalize() for name in names]
        print_table(header, [[f"{factor:,.1f}" for factor in factors]], left=0)
    _print_shades(explanation.shades)
