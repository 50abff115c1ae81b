"""Splitting CSV, TSV and xlsx into rows, and finding the header among them."""

import csv
import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from fiveshades.basics import InputError
from fiveshades.importers.reading import limits
from fiveshades.importers.reading.numbers import coordinate_pair, degrees
from fiveshades.importers.reading.text import tidy

Row = list[Any]
Rows = Iterator[tuple[int, Row]]  # each row with its line's number
_MAX_TITLE_ROWS = 50  # the header is looked for among this many first rows
_COMPARED_ROWS = 10_000  # the most rows that `_splits_coordinates_wrongly` compares
_SEPARATORS = ";\t,|"
_END_MARK = "\uffff"  # a code point that no text has
_OPENCELLID_HEADER = (
    "radio mcc net area cell unit lon lat range samples changeable created updated signal"
)
# Canada's regulator, ISED, publishes its Authorization Data Extract (TAFL) without a header.
# Of its 61 columns, numbered from 1, these are the ones that an importer may need.
_ISED_WIDTH = 61
_ISED_COLUMNS = {
    1: "Station function",
    2: "Frequency [MHz]",
    11: "Occupied bandwidth [kHz]",
    17: "Total losses [dB]",
    24: "Antenna gain [dBi]",
    29: "Height above ground level [m]",
    30: "Azimuth of main lobe [deg]",
    31: "Vertical elevation angle [deg]",
    34: "Call sign",
    41: "Latitude (WGS84)",
    42: "Longitude (WGS84)",
    43: "Ground elevation above mean sea level [m]",
    44: "Antenna structure height above ground level [m]",
    52: "Authorization status",
    55: "Licensee name",
}


@dataclass(frozen=True)
class Sheet:
    """A grid of cells, split in each way that may be meant. The header shows which is right."""

    splittings: list[Callable[[], Rows]]


@dataclass(frozen=True)
class RawTable:
    """A header and the rows under it, which can be read only once."""

    header: list[str]
    rows: Rows
    crs: str | None = None


class UnclosedQuoteError(InputError):
    """A quote that is not closed. Above the header, it may only show a wrong separator."""


def _lines(text: str, name: str) -> Iterator[str]:
    for line in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if line.end() - line.start() > limits.MAX_LINE:
            raise limits.OversizeError(name, f"{limits.MAX_LINE:,} characters in a line")
        yield line[0]


def _has_swallowed_rows(cell: str, separator: str, width: int) -> bool:
    """Return whether a quoted cell has swallowed rows, and is no address of several lines.

    A line of the cell counts as a row if it has at least `width` parts, and either several numbers
    or one with three decimals, as a coordinate has.
    """
    for line in cell.split("\n")[1:]:
        parts = [part.strip(' "') for part in line.split(separator)]
        numbers = [part for part in parts if degrees(part) is not None]
        if len(parts) >= max(width, 2) and (len(numbers) > 1 or re.search(r"\d[.,]\d{3}", line)):
            return True
    return False


def _split(text: str, name: str, separator: str) -> Rows:
    """Yield the rows of a CSV text, and refuse a quote that is not closed."""
    csv.field_size_limit(limits.MAX_BYTES)
    # The mark at the end stays a row of its own, unless a quote is still open.
    lines = itertools.chain(_lines(text, name), ["\n", _END_MARK])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if row == [_END_MARK]:
            return
        spans_lines = reader.line_num > line
        if spans_lines and any(
            cell.endswith(_END_MARK) or _has_swallowed_rows(cell, separator, len(row))
            for cell in row
        ):
            raise UnclosedQuoteError(
                f'{name}, line {line}: a quote (") is not closed, so the rows after it would '
                "be lost. Close it, or remove it."
            )
        yield line, row
        line = reader.line_num + 1


def text_sheet(text: str, name: str) -> Sheet:
    """Return a text whose cells are separated by semicolons, tabs, commas, bars or spaces.

    The separator is left to the header, because `csv.Sniffer` counts characters, and so is misled
    by title rows, decimal commas and lists such as 0;120;240.
    """
    limits.check_rows(name, text.count("\n"))

    def split_at_spaces() -> Rows:
        return enumerate((line.split() for line in _lines(text, name)), 1)

    splittings = [partial(_split, text, name, separator) for separator in _SEPARATORS]
    return Sheet([*splittings, split_at_spaces])


@contextmanager
def _reading_workbook(name: str) -> Iterator[None]:
    """Turn the errors of a damaged workbook into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            yield
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        TypeError,
        OSError,
        EOFError,
        SyntaxError,
        RuntimeError,
    ) as error:
        raise InputError(f"{name} is a damaged workbook: save it again, as xlsx or CSV.") from error


def _cell_value(cell: Any) -> Any:
    """Return a workbook cell's value. One that shows as 20% is that text, and not its 0.2."""
    is_number = type(cell.value) in (int, float)
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * cell.value:.12g}%"
    return cell.value


def workbook_sheets(raw: bytes, name: str) -> dict[str, Sheet]:
    """Return the sheets of an xlsx file, by their titles."""
    import openpyxl

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # some programs state them wrongly
        cell_count = 0
        sheet_rows = sheet.iter_rows()
        for line in itertools.count(1):
            with _reading_workbook(name):
                cells = next(sheet_rows, None)
                row = None if cells is None else list(map(_cell_value, cells))
            if row is None:
                return
            cell_count += len(row)
            limits.check_values(name, cell_count)
            limits.check_rows(name, line)
            yield line, row

    with _reading_workbook(name):
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return {sheet.title: Sheet([partial(rows, sheet)]) for sheet in book.worksheets}


def _is_blank(row: Iterable[Any]) -> bool:
    """Return whether a row is empty, or only a rule of dashes."""
    return not any(cell is not None and tidy(cell).strip("-=_ ") for cell in row)


def _implied_header(row: list[str]) -> list[str] | None:
    """Return the names of the columns, if the row is of a register that has no header."""
    opencellid = _OPENCELLID_HEADER.split()
    if len(row) == len(opencellid) and row[0] in ("GSM", "UMTS", "LTE", "NR", "CDMA"):
        return opencellid
    if len(row) == _ISED_WIDTH and row[0] in ("TX", "RX"):
        return [_ISED_COLUMNS.get(column, f"#{column}") for column in range(1, _ISED_WIDTH + 1)]
    return None


def _data_rows(rows: Rows, header_row: Row | None = None) -> Rows:
    """Return the rows without blank ones, and without repeats of the header."""
    return ((line, row) for line, row in rows if row != header_row and not _is_blank(row))


def _first_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> RawTable | list[str]:
    """Return the table under the first header, or else the row that is most like a header."""
    likeliest: list[str] = []
    quote_error = None
    for split in sheet.splittings:
        rows = split()
        try:
            for line, row in itertools.islice(rows, _MAX_TITLE_ROWS):
                names = [tidy(cell) for cell in row[: limits.MAX_COLUMNS + 1]]
                if is_header(names):
                    return RawTable(names, _data_rows(rows, row))
                implied = _implied_header(names)
                if implied and is_header(implied):
                    return RawTable(implied, itertools.chain([(line, row)], _data_rows(rows)))
                if not likeliest and sum(map(bool, names)) > 1:
                    likeliest = names
        except UnclosedQuoteError as error:
            quote_error = error
    if quote_error and not likeliest:
        raise quote_error
    return likeliest


def _named_columns(names: list[str]) -> list[int]:
    return [column for column, name in enumerate(names) if name]


def _splits_coordinates_wrongly(whole: RawTable, split: RawTable) -> bool:
    """Return whether `split` would give other coordinates than the one named column of `whole`.

    Both are the same sheet, split in different ways or read under different headers.
    """
    (column,) = _named_columns(whole.header)
    split_rows = dict(itertools.islice(split.rows, _COMPARED_ROWS))
    for line, row in itertools.islice(whole.rows, _COMPARED_ROWS):
        pair = coordinate_pair(tidy(row[column])) if column < len(row) else None
        if pair is None:
            continue
        split_values = [degrees(tidy(cell)) for cell in split_rows.get(line, ())]
        if split_values != [pair.first, pair.second]:
            return True
    return False


def find_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> RawTable | list[str]:
    """Return the table under the header, or else the row that is most like a header.

    A header of one name may be a title such as "Location", or a line such as "site,lat,lon" that
    was split at the wrong separator. So a header of several names is preferred, unless the single
    column holds pairs of coordinates that the wider table would not reproduce.
    """

    def is_wide_header(names: list[str]) -> bool:
        return len(_named_columns(names)) > 1 and is_header(names)

    table = _first_table(sheet, is_header)
    if not isinstance(table, RawTable) or len(_named_columns(table.header)) != 1:
        return table
    with suppress(UnclosedQuoteError):  # which then only shows a wrong separator
        wide = _first_table(sheet, is_wide_header)
        if isinstance(wide, RawTable) and not _splits_coordinates_wrongly(table, wide):
            return _first_table(sheet, is_wide_header)  # anew, as the comparison has used up rows
    return _first_table(sheet, is_header)
