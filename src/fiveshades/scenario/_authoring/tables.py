"""Site lists as rows of text, from CSV, TSV, xlsx or GeoJSON."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import openpyxl

from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.text import Note, decode, read_bytes, read_features, tidy

GEOMETRY = ("geometry longitude", "geometry latitude")  # the columns that a GeoJSON point becomes
_TITLE_ROWS = 50  # the most above a header


@dataclass(frozen=True)
class Table:
    """A header, and the rows under it by their line number."""

    header: list[str]
    rows: dict[int, list[str]]
    crs: str | None = None


def _workbook(raw: bytes, path: Path) -> Iterator[Iterable[Iterable[object]]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            sheets = openpyxl.load_workbook(io.BytesIO(raw), data_only=True).worksheets
    except (zipfile.BadZipFile, KeyError, ValueError, OSError) as error:
        raise InputError(
            f"{path} is no xlsx workbook: unpack it, or save it as xlsx or CSV."
        ) from error
    return (sheet.iter_rows(values_only=True) for sheet in sheets)


def _separated(text: str) -> Iterator[Iterable[Iterable[object]]]:
    """The text split in each way that it might be meant. The header will show which is right."""
    for separator in ";\t,|":
        yield csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    yield (re.split(r"\s+", line.strip()) for line in text.split("\n"))


def _geojson(text: str, path: Path) -> Table:
    features, crs = read_features(text, path)
    names = list(dict.fromkeys(name for feature in features for name in feature["properties"]))
    rows = {}
    for number, feature in enumerate(features, 1):
        geometry, values = feature["geometry"], map(feature["properties"].get, names)
        point = geometry.get("coordinates") or []
        if geometry.get("type") != "Point":
            point = point[0] if geometry.get("type") == "MultiPoint" and len(point) == 1 else []
        cells = [";".join(map(str, v)) if isinstance(v, list) else v for v in values]
        rows[number] = [tidy(cell) for cell in [*[*point, None, None][:2], *cells]]
    return Table([*GEOMETRY, *names], rows, crs)


def read_table(
    path: Path, is_header: Callable[[list[str]], bool], note: Note, encoding: str | None
) -> Table:
    """The first table in a file that has a header."""
    raw = read_bytes(path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old Excel file: save it as xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        candidates = _workbook(raw, path)
    elif (text := decode(raw, path, note, encoding)).lstrip().startswith("{"):
        return _geojson(text, path)
    else:
        candidates = _separated(text)
    widest: list[str] = []
    for candidate in candidates:
        rows = enumerate(([tidy(cell) for cell in row] for row in candidate), 1)
        try:
            for _, header in itertools.islice(rows, _TITLE_ROWS):
                if is_header(header):
                    return Table(header, {n: row for n, row in rows if any(row) and row != header})
                widest = widest or (header if sum(map(bool, header)) > 1 else [])
        except csv.Error:
            continue
    raise InputError(
        f"{path} has no header that names coordinates (its first row is "
        f"{', '.join(widest)[:200]}). "
        "Name them with --column lat=NAME --column lon=NAME, with x= and y= for scene metres, "
        "or with latlon= or lonlat= for a single column."
    )
