"""From a table's rows to files, each with its time, its UE and its bits."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.importers.arrivals.quantities import (
    bits_in,
    lacks_unit,
    seconds_in,
)
from fiveshades.importers.reading import (
    Ambiguous,
    Column,
    Content,
    Note,
    Sheet,
    Table,
    Unsuitable,
    Wanted,
    find_table,
    number,
    plain,
    read_source,
    tidy,
)

_MOST_BITS, _LATEST_S = 10**12, 1e6
_KINDS: dict[str, Callable[[str], object]] = {
    "time": seconds_in,
    "UE": lambda name: plain(name) in ("ue", "ueid", "ueindex", "user", "userid"),
    "size": bits_in,
    "operator": lambda name: plain(name) in ("operator", "mno", "op"),
}


def _columns(header: list[str]) -> dict[str, list[int]]:
    return {
        kind: [n for n, name in enumerate(header) if fits(name)] for kind, fits in _KINDS.items()
    }


def _as_table(content: Content, name: str) -> Table:
    def is_header(header: list[str]) -> bool:
        return all(found for kind, found in _columns(header).items() if kind != "operator")

    table = find_table(content, is_header) if isinstance(content, Sheet) else []
    if isinstance(table, Table):
        return table
    raise Unsuitable(
        f"{name} has no header with a time, a UE and a size (its first row is "
        f"{', '.join(table)[:200]}). Name the columns time_s, ue and bytes. Other units are such "
        "as time_ms, bits, size_kB and size_MB."
    )


class _Cells:
    """A table's columns by kind, as text."""

    def __init__(self, path: Path, table: Table) -> None:
        self._path, found, rows = path, _columns(table.header), list(table.rows)
        for kind, places in found.items():
            if len(places) > 1:
                names = " and ".join(table.header[n] for n in places)
                raise InputError(f"In {path}, {names} could each be the {kind}: keep one.")
        if not rows:
            raise InputError(f"{path} has no row below its header: add one for each file.")
        self.lines = [line for line, _ in rows]
        place = {kind: places[0] for kind, places in found.items() if places}
        self.names = {kind: table.header[n] for kind, n in place.items()}
        self._raw = {
            kind: [row[n] if n < len(row) else None for _, row in rows] for kind, n in place.items()
        }
        self.text = {kind: list(map(tidy, cells)) for kind, cells in self._raw.items()}
        for line, row in rows:
            if any(map(tidy, row[len(table.header) :])):
                raise InputError(
                    f"{path}, line {line} has more cells than the header. Put quotes around a "
                    "number with a comma, or write it without."
                )

    def fault(self, kind: str, row: int, mend: str) -> InputError:
        shown = self.text[kind][row][:50] or "empty"
        return InputError(
            f"{self._path}, line {self.lines[row]}: {self.names[kind]} is {shown}. {mend}"
        )

    def numbers(self, kind: str, unit: float, most: float, mend: str, *, is_whole: bool) -> Reals:
        column, values = Column(self.text[kind], is_whole=is_whole), []
        for row, (text, raw) in enumerate(zip(self.text[kind], self._raw[kind], strict=True)):
            try:  # a workbook's numbers are no text, so nothing about them is in doubt
                value = raw if type(raw) in (int, float) else column.read(text)
            except Ambiguous:
                mend = "That could be a fraction or thousands: write it as 1500 or as 1.5."
                raise self.fault(kind, row, mend) from None
            if value is None or not 0 <= value * unit <= most:
                raise self.fault(kind, row, mend)
            values.append(value * unit)
        return np.array(values, dtype=float)


def _ues(cells: _Cells, counts: Mapping[str, int]) -> Ints:
    """With a column of operators, a UE's number is among its operator's."""
    firsts = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    loosely = {plain(name): name for name in counts if plain(name)} | {
        name: name for name in counts
    }
    ues = []
    for row, text in enumerate(cells.text["UE"]):
        first, count, whose = 0, sum(counts.values()), "The drop's"
        if "operator" in cells.text:
            typed = cells.text["operator"][row]
            if not (name := loosely.get(typed) or loosely.get(plain(typed))):
                raise cells.fault("operator", row, f"Choose among {', '.join(counts)}.")
            first, count, whose = firsts[name], counts[name], f"Beside an operator column, {name}'s"
        ue = number(re.sub(r"(?i)^ue[ _]?", "", text))
        if ue is None or ue % 1 or not 0 <= ue < count:
            raise cells.fault("UE", row, f"{whose} UEs are numbered from 0 to {count - 1}.")
        ues.append(first + int(ue))
    return np.array(ues)


def read_arrivals(path: Path, counts: Mapping[str, int], note: Note) -> tuple[Reals, Ints, Ints]:
    """Each file's time, UE and bits, in order of time. `counts` has each operator's UEs."""
    wanted = Wanted("", "CSV, TSV or xlsx", _as_table)
    (table,) = read_source(path, wanted, [], None, note).values()
    cells = _Cells(path, table)
    seconds, bits = seconds_in(cells.names["time"]) or 1, bits_in(cells.names["size"]) or 8
    for kind, unit in (("time", "seconds"), ("size", "bytes")):
        if lacks_unit(cells.names[kind]):
            note(f"Took {cells.names[kind]} in {path.name} to be in {unit}.")
    mend = f"Give the time since the start, as a number from 0 to {_LATEST_S / seconds:g}."
    time_s = cells.numbers("time", seconds, _LATEST_S, mend, is_whole=seconds < 1)
    mend = f"Give a number from 0 to {_MOST_BITS / bits:g}, with no unit."
    size = np.rint(cells.numbers("size", bits, _MOST_BITS, mend, is_whole=bits <= 8)).astype(int)
    ue, order = _ues(cells, counts), np.argsort(time_s, kind="stable")
    if empty := int((size == 0).sum()):
        note(f"Left out {empty:,} row(s) of {path.name} with a size of 0.")
    order = order[size[order] > 0]
    return time_s[order], ue[order], size[order]
