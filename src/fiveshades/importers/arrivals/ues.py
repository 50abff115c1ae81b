"""Finding the UE of a drop that each row of a table of arrivals is for."""

import re
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from fiveshades.basics import InputError, Ints
from fiveshades.importers.arrivals.cells import ArrivalCells
from fiveshades.importers.arrivals.declaration import UE_SETTING
from fiveshades.importers.reading import Note, number, plain

_LABELS_SHOWN = 3


class _UeRange(NamedTuple):
    """The UEs that a row may refer to: one operator's, or all of the drop's."""

    owner: str  # for messages
    ues: range  # their numbers in the drop


def _operators(cells: ArrivalCells, ue_counts: Mapping[str, int]) -> list[str]:
    """Return each row's operator, as the scenario names it."""
    by_plain_name = {plain(name): name for name in ue_counts if plain(name)}
    names = []
    for row, typed in enumerate(cells.text["operator"]):
        name = typed if typed in ue_counts else by_plain_name.get(plain(typed))
        if not name:
            raise cells.error("operator", row, f"Choose among {', '.join(ue_counts)}.")
        names.append(name)
    return names


def _ue_ranges(cells: ArrivalCells, ue_counts: Mapping[str, int]) -> list[_UeRange]:
    """Return for each row the UEs that it may refer to: its operator's, or else all."""
    if "operator" not in cells.text:
        return [_UeRange("the drop", range(sum(ue_counts.values())))] * len(cells.lines)
    by_operator = {}
    start = 0
    for name, count in ue_counts.items():
        by_operator[name] = _UeRange(name, range(start, start + count))
        start += count
    return [by_operator[name] for name in _operators(cells, ue_counts)]


def numbered_ues(cells: ArrivalCells, ue_counts: Mapping[str, int]) -> Ints:
    """Return the UEs of rows that give their numbers, within the operator's if they name one."""
    ues = []
    for row, (owner, ue_range) in enumerate(_ue_ranges(cells, ue_counts)):
        ue = number(re.sub(r"(?i)^ue[ _]?", "", cells.text["UE"][row]))
        if ue is None or ue % 1 or not 0 <= ue < len(ue_range):
            whose = (
                f"Beside an operator column, {owner}'s"
                if "operator" in cells.text
                else "The drop's"
            )
            mend = (
                f"{whose} UEs are numbered from 0 to {len(ue_range) - 1}. To have other labels "
                f"numbered, give --set {UE_SETTING}=NAME."
            )
            raise cells.error("UE", row, mend)
        ues.append(ue_range[int(ue)])
    return np.array(ues)


def _natural_order(label: str) -> tuple[str, str]:
    """Return a key that sorts 9 before 10, in an address too."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), label), label


def _number_labels(
    cells: ArrivalCells, keys: list[tuple[_UeRange, str]]
) -> dict[tuple[_UeRange, str], int]:
    """Return the UE of each pair of a range and a label. A range's labels take its UEs in order."""
    labels_by_range: dict[_UeRange, list[str]] = {}
    for ue_range, label in dict.fromkeys(keys):
        labels_by_range.setdefault(ue_range, []).append(label)
    ue_by_key = {}
    for ue_range, labels in labels_by_range.items():
        if len(labels) > len(ue_range.ues):
            raise InputError(
                f"{cells.path} has {len(labels):,} values of {cells.columns.name('UE')} for "
                f"{ue_range.owner}, which has {len(ue_range.ues):,} UEs. Keep fewer, or raise "
                "ues.per_sector."
            )
        for label, ue in zip(sorted(labels, key=_natural_order), ue_range.ues, strict=False):
            ue_by_key[ue_range, label] = ue
    return ue_by_key


def labelled_ues(cells: ArrivalCells, ue_counts: Mapping[str, int], note: Note) -> Ints:
    """Return the UEs of rows that have other labels, which are numbered in rising order."""
    labels = cells.text["UE"]
    if "" in labels:
        raise cells.error("UE", labels.index(""), "Give every row a UE, or remove the row.")
    keys = list(zip(_ue_ranges(cells, ue_counts), labels, strict=True))
    ue_by_key = _number_labels(cells, keys)
    first = islice(ue_by_key.items(), _LABELS_SHOWN)
    examples = ", ".join(f"{label[:50]} is UE {ue}" for (_, label), ue in first)
    note(
        f"Numbered the {len(ue_by_key):,} value(s) of {cells.columns.name('UE')} in "
        f"{cells.path.name} in rising order: {examples}."
    )
    return np.array([ue_by_key[key] for key in keys])
