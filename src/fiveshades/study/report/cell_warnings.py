"""The warnings of a study's cells, each once, with the cells that it concerns."""

import re
from collections.abc import Sequence

from fiveshades.model.evaluation import Result
from fiveshades.scenario import Scenario

# This matches a number such as -1,234.5 or 1e-3, but not the digits in a name such as S3 or A-1-2.
_NUMBER = r"(?<![\w.-])[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_MOST_PLACES = 4  # that a warning lists
_BIAS_WARNING_START = "Too few joint states"  # the first words of a warning in a result
_EARLIER_RELEASE_WARNING = (
    "Cells of an earlier release were reused. They were not checked for a biased sample of joint "
    "states, and lack later corrections, such as to the audit and to NR rates under protection. "
    "Start another folder to compute them again."
)


def warnings_of_cells(cells: Sequence[tuple[str, Result]], scenario: Scenario) -> list[str]:
    """Return the warnings of labelled results, each once."""
    labelled = []
    for label, result in cells:
        warnings = list(map(_in_a_study, result.warnings))
        if "own_nulls" not in result.model_fields_set:  # later releases store it in every result
            warnings.append(_EARLIER_RELEASE_WARNING)
        labelled.append((label, warnings))
    names = [operator.name for operator in scenario.operators]
    names += [incumbent.name for incumbent in scenario.incumbents]
    return once_each(labelled, names)


def _in_a_study(warning: str) -> str:
    """Return a warning, with what it means for figures that are pooled over drops."""
    if warning.startswith(_BIAS_WARNING_START):
        return f"{warning} A study's intervals do not cover this bias."
    return warning


def once_each(cells: Sequence[tuple[str, Sequence[str]]], names: Sequence[str]) -> list[str]:
    """Merge the warnings that differ only in their figures, and give those figures' ranges.

    Each cell is its label and its warnings. Digits in one of the `names` are no figure.
    """
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    # Names match first, so that their digits are skipped. Only a number fills group 1.
    name_or_figure = re.compile(rf"(?<!\w)(?:{longest_first})(?!\w|[.,]\d)|({_NUMBER})")

    figures: dict[tuple[str, ...], list[list[str]]] = {}  # by the words between them
    labels: dict[tuple[str, ...], dict[int, str]] = {}  # of the cells concerned, by their index
    for index, (label, warnings) in enumerate(cells):
        for warning in warnings:
            words, numbers = _taken_apart(warning, name_or_figure)
            figures.setdefault(words, []).append(numbers)
            labels.setdefault(words, {})[index] = label
    return [
        _with_ranges(words, figures[words]) + _scope(list(labels[words].values()), len(cells))
        for words in figures
    ]


def _taken_apart(text: str, name_or_figure: re.Pattern[str]) -> tuple[tuple[str, ...], list[str]]:
    """Return the words around a text's figures, and the figures."""
    words = []
    figures = []
    position = 0
    for match in name_or_figure.finditer(text):
        if match[1]:
            words.append(text[position : match.start()])
            figures.append(match[1])
            position = match.end()
    return (*words, text[position:]), figures


def _with_ranges(words: Sequence[str], figures: Sequence[Sequence[str]]) -> str:
    """Return a warning's text with each figure's range, from its figures [cell][place]."""
    text = words[0]
    for at_place, following in zip(zip(*figures, strict=True), words[1:], strict=True):
        ascending = sorted(at_place, key=lambda figure: float(figure.replace(",", "")))
        text += " to ".join(dict.fromkeys([ascending[0], ascending[-1]])) + following
    return text


def _scope(labels: Sequence[str], all_cells: int) -> str:
    """Return a sentence on the cells that a warning concerns, or nothing if it concerns all."""
    if len(labels) == all_cells:
        return ""
    places = list(dict.fromkeys(labels))
    if len(places) > _MOST_PLACES:
        places[_MOST_PLACES:] = [f"and {len(places) - _MOST_PLACES} more"]
    return f" This concerns {len(labels)} of {all_cells} cells ({'; '.join(places)})."
