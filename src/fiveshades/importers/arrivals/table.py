"""Reading a table of arrivals as files, each with its time, its UE and its bits."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.importers.arrivals.cells import ArrivalCells
from fiveshades.importers.arrivals.declaration import arrival_table_spec, label_columns
from fiveshades.importers.arrivals.directions import leave_out_uplink, refuse_senders
from fiveshades.importers.arrivals.ues import labelled_ues, numbered_ues
from fiveshades.importers.arrivals.units import bits_per_unit, lacks_unit, seconds_per_unit
from fiveshades.importers.reading import Note, OversizeError, TableOptions, read_table

_MAX_BITS = 10**12
_MAX_TIME_S = 1e6


def _read_cells(path: Path, ue_column: str | None, note: Note) -> ArrivalCells:
    try:
        table = read_table(path, arrival_table_spec(path, ue_column), TableOptions(), note)
    except OversizeError as error:
        raise InputError(
            f"{error.cause} Keep only the time that you simulate, or sum each UE's packets over "
            "a step into one row."
        ) from error
    if ue_column:
        table.columns.index["UE"] = label_columns(table.columns.header, ue_column)
    return ArrivalCells(path, table)


def _times_s(cells: ArrivalCells) -> Reals:
    unit_s = seconds_per_unit(cells.columns.name("time")) or 1
    mend = f"Give the time since the start, as a number from 0 to {_MAX_TIME_S / unit_s:g}."
    return cells.numbers("time", unit_s, _MAX_TIME_S, mend, is_whole=unit_s < 1)


def _sizes_bits(cells: ArrivalCells) -> Ints:
    unit_bits = bits_per_unit(cells.columns.name("size")) or 8
    mend = f"Give a number from 0 to {_MAX_BITS / unit_bits:g}, with no unit."
    bits = cells.numbers("size", unit_bits, _MAX_BITS, mend, is_whole=unit_bits <= 8)
    return np.rint(bits).astype(int)


def _note_assumptions(cells: ArrivalCells, note: Note) -> None:
    """Note the units that were assumed, and the columns that were not read."""
    for kind, unit in (("time", "seconds"), ("size", "bytes")):
        name = cells.columns.name(kind)
        if lacks_unit(name):
            note(f"Took {name} in {cells.path.name} to be in {unit}.")
    if cells.unread:
        labels = ", ".join(column.label for column in cells.unread)
        note(
            f"Did not read {labels[:300]} in {cells.path.name}: each row counts "
            "as one file on the downlink."
        )


def read_arrivals(
    path: Path, ue_counts: Mapping[str, int], note: Note, ue_column: str | None = None
) -> tuple[Reals, Ints, Ints]:
    """Return each file's time, UE and bits, in order of time.

    `ue_counts` has each operator's number of UEs. `ue_column` names a column of the UEs' labels.
    """
    cells = _read_cells(path, ue_column, note)
    leave_out_uplink(cells, note)
    _note_assumptions(cells, note)
    time_s = _times_s(cells)
    bits = _sizes_bits(cells)
    if ue_column:
        refuse_senders(cells)
        ue = labelled_ues(cells, ue_counts, note)
    else:
        ue = numbered_ues(cells, ue_counts)
    if empty_rows := int((bits == 0).sum()):
        note(f"Left out {empty_rows:,} row(s) of {path.name} with a size of 0.")
    order = np.argsort(time_s, kind="stable")
    order = order[bits[order] > 0]
    return time_s[order], ue[order], bits[order]
