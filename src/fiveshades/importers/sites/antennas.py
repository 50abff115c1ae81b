"""Reading a site list's heights, azimuths and tilts, and checking each column as a whole."""

import re
import statistics
from dataclasses import dataclass
from functools import partial
from itertools import chain

from fiveshades.basics import InputError
from fiveshades.importers.reading import (
    Columns,
    Measure,
    Note,
    TableRecord,
    is_blank,
    metres,
    number,
    report_drop,
    unit_named,
)
from fiveshades.importers.sites.declaration import AntennaTableOptions
from fiveshades.importers.sites.heights import AntennaHeight, HeightReader, split_datum
from fiveshades.importers.sites.pointing import is_mechanical, is_upward, refuse_unstated_radians

Angles = list[float | None]  # one for each of a row's sectors
_TILTS = ("tilt", "electrical_tilt")
_STEEPEST_USUAL_DEG = 30  # a list whose median tilt is steeper is probably in tenths
_ONE_COMMA = re.compile(r"\d{1,3},\d{1,2}")  # as in 330,90, which may be one azimuth or two
_MAYBE_THOUSANDS = re.compile(r"\d,\d{3}")  # as in 1,500, which may be 1.5 or 1500
_LIST_SEPARATOR = r"[;/|]"


@dataclass(frozen=True)
class SectorPointing:
    """The direction of one sector's antenna, as far as the list states it."""

    azimuth_deg: float | None  # as a scenario has it, from x toward y
    tilt_deg: float | None  # downward


def _example(records: list[TableRecord], kind: str) -> str:
    """Return the first record's line and cell, for a message."""
    return f'row {records[0].line}: "{(records[0].text(kind) or "")[:40]}"'


def _count_stated(records: list[TableRecord], kind: str) -> int:
    return sum(bool(record.text(kind)) for record in records)


def _length_m(record: TableRecord, kind: str) -> float | None:
    """Return a row's cell of a kind in metres, or None if it is blank or unreadable."""
    text = split_datum(record.text(kind) or "")[0]
    factor = record.factor(kind)
    if (bare := number(text)) is not None:
        return bare * factor
    return metres(text, factor)


def _drop_implausible(
    records: list[TableRecord], kind: str, options: AntennaTableOptions, note: Note
) -> None:
    """Stop for records whose heights are not plausible, unless the user wants to go on."""
    if not options.keep_going:
        raise InputError(
            f"{len(records):,} antenna heights are not plausible ({_example(records, kind)}). Go "
            "on without them with --keep-going, or correct the list. It needs metres above the "
            f"ground, up to {options.max_height_m:g} (--max-height); for feet, give --column "
            "height=NAME:ft."
        )
    note(f"Dropped {len(records):,} implausible heights ({_example(records, kind)}).")


def read_heights(
    records: list[TableRecord], options: AntennaTableOptions, note: Note
) -> list[AntennaHeight]:
    """Return how high each row's antennas are. A height that cannot be used is None."""
    columns = records[0].columns
    reader = HeightReader(columns, options.scene_altitude_m)
    kind = "altitude" if "altitude" in columns.index else "height"
    heights: list[AntennaHeight] = []
    unreadable: list[TableRecord] = []
    implausible: list[TableRecord] = []
    for record in records:
        with record.stopping_on_error():
            height_m, z_m, _ = reader.read(record, partial(_length_m, record))
        text = record.text(kind) or ""
        if not 0 <= (height_m or 0) <= options.max_height_m or _MAYBE_THOUSANDS.fullmatch(text):
            implausible.append(record)
            height_m = None
        elif height_m is None and z_m is None and text:
            unreadable.append(record)
        heights.append(AntennaHeight(height_m or None, z_m))

    if implausible:
        _drop_implausible(implausible, kind, options, note)
    if unreadable:
        report_drop(
            len(unreadable),
            _count_stated(records, kind),
            f"unreadable heights ({_example(unreadable, kind)})",
            f"Check --column {kind}=",
            options.keep_going,
            note,
        )
    missing = heights.count(AntennaHeight(None, None)) - len(unreadable) - len(implausible)
    if missing > 0 and kind in columns.index:
        note(f"{missing:,} rows in the scene have no height, or 0.")
    reader.note_sea_level(note, lifts_ground=False)
    return heights


def _is_comma_list(text: str) -> bool:
    """Return whether a cell's commas cannot be decimal commas."""
    if re.search(_LIST_SEPARATOR, text):
        return False
    # One comma separates if a space follows it ("0, 90"), if 100 to 399 ends the cell ("0,120"), or
    # if a decimal point or a bracket comes before it.
    return text.count(",") > 1 or bool(re.search(r", |,[1-3]\d\d$|\..*,|\[.*,", text))


def _angle_deg(part: str, factor: float) -> float | None:
    """Return one angle, in its own unit if it has one."""
    found = re.fullmatch(r"(.*\d\.?) ?([^\W\d]+|°)", part)
    unit = unit_named(found[2]) if found else None
    if found and unit and unit.suits(Measure.ANGLE):
        part = found[1]
        factor = unit.factor
    value = number(part)
    return value and value * factor


def _cell_angles_deg(
    record: TableRecord, kind: str, limit_deg: float, *, commas_separate: bool
) -> Angles | None:
    """Return a cell's angles, as in 0;120;240, or None if any is unreadable.

    One comma is a decimal comma, unless `commas_separate`.
    """
    text = record.text(kind) or ""
    # In an azimuth from `--site-default`, a comma always separates two.
    is_typed_list = kind == "azimuth" and not record.has(kind)
    is_list = _is_comma_list(text) or ((commas_separate or is_typed_list) and "," in text)
    # Brackets are dropped, and "omni" and "ND" (non-directional) count as blank.
    text = re.sub(r"(?i)[\[\]]|omni\w*|\bnd\b", "", text).strip()
    text = re.sub(r"(?i)(?<=\d) (?=°|deg|rad)", "", text)
    if re.search(_LIST_SEPARATOR, text):
        separator = _LIST_SEPARATOR
    elif is_list:
        separator = ","
    else:
        separator = r"\s+"
    parts = [part.strip() for part in re.split(separator, text)]
    with record.stopping_on_error():
        factor = record.factor(kind)
    angles = [None if is_blank(part) else _angle_deg(part, factor) for part in parts]
    if factor > 1:
        limit_deg += 0.2  # a full turn in radians is rounded up more often than not
    for part, angle in zip(parts, angles, strict=True):
        if not is_blank(part) and (angle is None or abs(angle) > limit_deg):
            return None
    return angles


def _decimal_signs(columns: Columns) -> set[str]:
    """Return the decimal signs that the table's positions and heights use."""
    cells = [
        cell
        for kind in ("lat", "lon", "x", "y", "height")
        for column in columns.index.get(kind, ())
        for cell in columns.header.cells(column)
        if number(cell) is not None
    ]
    return {sign for sign in ".," if any(sign in cell for cell in cells)}


def _commas_separate_azimuths(records: list[TableRecord]) -> bool:
    """Return whether an azimuth such as "330,90" is two, by what the table's other cells show."""
    columns = records[0].columns
    unclear = [record for record in records if _ONE_COMMA.fullmatch(record.cell("azimuth"))]
    if not unclear:
        return False
    header = columns.header
    decimal_signs = _decimal_signs(columns)
    has_lists = any(map(_is_comma_list, header.cells(columns.index["azimuth"][0])))
    if has_lists and "," not in decimal_signs:
        return True
    has_tenths = any(re.search(",[1-9]$", record.cell("azimuth")) for record in unclear)
    has_fraction = any(not re.search(",00?$", record.cell("azimuth")) for record in unclear)
    is_plural = columns.heading("azimuth").has("azimuth?s|azymuty|bearings")
    may_be_two = decimal_signs == {"."} and not has_tenths
    is_in_doubt = has_lists or (may_be_two and (has_fraction or is_plural))
    if is_in_doubt and not header.is_user_set("azimuth"):
        name = columns.name("azimuth")
        raise InputError(
            f"Under {name}, {_example(unclear, 'azimuth')} could be one azimuth or two. Part two "
            f"with a semicolon, or give {columns.flag('azimuth', name)} if it is one."
        )
    return False


def _column_angles_deg(
    records: list[TableRecord], kind: str, comma_separated: list[bool], keep_going: bool, note: Note
) -> list[Angles]:
    """Return each row's angles of one kind.

    `comma_separated` marks the rows in which even a single comma separates two angles.
    """
    limit_deg = 360 if kind == "azimuth" else 90
    angles = [
        _cell_angles_deg(record, kind, limit_deg, commas_separate=commas_separate)
        for record, commas_separate in zip(records, comma_separated, strict=True)
    ]
    unreadable = [
        record for record, row_angles in zip(records, angles, strict=True) if row_angles is None
    ]
    if unreadable:
        stated = _count_stated(records, kind)
        what = f"unreadable {kind}s ({_example(unreadable, kind)})"
        mend = f"Check --column {kind}=NAME, and state another unit as in NAME:0.1deg"
        report_drop(len(unreadable), stated, what, mend, keep_going, note)
    return [row_angles or [None] for row_angles in angles]


def _refuse_unstated_tenths(records: list[TableRecord], kind: str, tilts: list[Angles]) -> None:
    """Stop if tilts without a unit are so steep that they may be in tenths of a degree."""
    columns = records[0].columns
    magnitudes_deg = [abs(tilt) for row_angles in tilts for tilt in row_angles if tilt]
    if kind not in columns.index or columns.states_unit(kind) or not magnitudes_deg:
        return
    median = statistics.median(magnitudes_deg)
    if median >= _STEEPEST_USUAL_DEG:
        name = columns.name(kind)
        raise InputError(
            f"The median of {name} is {median:g}, so it may be in tenths of a degree. Say which, "
            f"with {columns.unit_flag(kind, '0.1deg')} or {columns.unit_flag(kind, 'deg')}."
        )


def _positive_direction(columns: Columns, tilts: list[float], tilt_positive: str | None) -> str:
    """Return where a positive tilt points, "up" or "down".

    Most antennas point down, so stop if the column's name and signs would point most of them up.
    """
    if tilt_positive:
        return tilt_positive
    is_up = "tilt" in columns.index and is_upward(columns.heading("tilt"))
    upward = sum((tilt > 0) == is_up for tilt in tilts)
    if upward > len(tilts) / 2:
        cause = "elevations are positive, so they may be downtilts"
        raise InputError(
            f"Most {cause if is_up else 'tilts are negative, so they may be elevations'}. Say "
            "which way a positive one points, with --tilt-positive up or --tilt-positive down."
        )
    return "up" if is_up else "down"


def _total_tilts(parts: list[Angles], sectors: int) -> Angles:
    """Return each sector's sum of a row's kinds of tilt. A single value holds for all sectors."""
    spread = [part * sectors if len(part) == 1 else part for part in parts]
    complete = [part for part in spread if len(part) == sectors]
    totals: Angles = []
    for sector in range(sectors):
        tilts = [part[sector] for part in complete]
        stated = [tilt for tilt in tilts if tilt is not None]
        totals.append(max(min(sum(stated), 90), -90) if stated else None)
    return totals


def _warn_of_double_count(columns: Columns, note: Note) -> None:
    """Warn if the electrical tilt is added to one that its name does not call mechanical."""
    header = columns.header
    if not set(_TILTS) <= columns.index.keys() or header.is_user_set(*_TILTS):
        return
    if not is_mechanical(columns.heading("tilt")):
        note(
            f"Warning: added {columns.name('electrical_tilt')} to {columns.name('tilt')}. If that "
            "is the sum already, give --column electrical_tilt=none."
        )


def _read_bearings_deg(records: list[TableRecord], keep_going: bool, note: Note) -> list[Angles]:
    """Return each row's compass bearings, one for each sector."""
    commas_separate = _commas_separate_azimuths(records)
    comma_separated = [
        commas_separate and not re.search(_LIST_SEPARATOR, record.cell("azimuth"))
        for record in records
    ]
    bearings = _column_angles_deg(records, "azimuth", comma_separated, keep_going, note)
    nonzero = [bearing for row_bearings in bearings for bearing in row_bearings if bearing]
    refuse_unstated_radians(records[0].columns, nonzero)
    return bearings


def _read_tilts_deg(
    records: list[TableRecord], sector_counts: list[int], keep_going: bool, note: Note
) -> list[Angles]:
    """Return each row's total tilts, one for each sector, with the list's own sign."""
    # Beside two azimuths with a comma between them, "2,4" is two tilts.
    azimuth_cells = [record.cell("azimuth") for record in records]
    comma_separated = [
        sectors == 2 and "," in cell and not re.search(_LIST_SEPARATOR, cell)
        for cell, sectors in zip(azimuth_cells, sector_counts, strict=True)
    ]
    by_kind = {
        kind: _column_angles_deg(records, kind, comma_separated, keep_going, note)
        for kind in _TILTS
    }
    for kind, tilts in by_kind.items():
        _refuse_unstated_tenths(records, kind, tilts)

    totals = []
    uneven_rows = 0
    for sectors, *parts in zip(sector_counts, *by_kind.values(), strict=True):
        if any(len(part) not in (1, sectors) for part in parts):
            uneven_rows += 1
        totals.append(_total_tilts(parts, sectors))
    if uneven_rows:
        note(
            f"Dropped the tilts of {uneven_rows:,} rows that have not one for each azimuth. Where "
            "such a row's other column of tilts has, that alone is its tilt."
        )
    return totals


def _row_pointings(
    bearings_deg: Angles, tilts_deg: Angles, north_deg: float, *, is_positive_up: bool
) -> tuple[SectorPointing, ...]:
    """Return one row's sectors in a scenario's terms, without those that have neither angle."""
    pointings = []
    for bearing_deg, tilt_deg in zip(bearings_deg, tilts_deg, strict=True):
        if bearing_deg is None and tilt_deg is None:
            continue
        azimuth_deg = None if bearing_deg is None else round(north_deg - bearing_deg, 1) % 360
        downtilt_deg = -tilt_deg if tilt_deg and is_positive_up else tilt_deg
        pointings.append(SectorPointing(azimuth_deg, downtilt_deg))
    return tuple(pointings)


def read_pointings(
    records: list[TableRecord],
    north_deg: float,
    tilt_positive: str | None,
    keep_going: bool,
    note: Note,
) -> list[tuple[SectorPointing, ...]]:
    """Return where each row's sectors point. Azimuths are compass bearings, and tilts add up.

    `north_deg` is the azimuth of true north in the scene.
    """
    columns = records[0].columns
    bearings = _read_bearings_deg(records, keep_going, note)
    tilts = _read_tilts_deg(records, list(map(len, bearings)), keep_going, note)
    nonzero_tilts = list(filter(None, chain.from_iterable(tilts)))
    direction = _positive_direction(columns, nonzero_tilts, tilt_positive)
    if any(bearing is not None for bearing in chain.from_iterable(bearings)):
        note(
            "Took azimuths as compass bearings, clockwise from true north (--column azimuth=none)."
        )
    if nonzero_tilts:
        note(f"Took a positive tilt to point {direction} (--tilt-positive).")
    _warn_of_double_count(columns, note)
    return [
        _row_pointings(row_bearings, row_tilts, north_deg, is_positive_up=direction == "up")
        for row_bearings, row_tilts in zip(bearings, tilts, strict=True)
    ]
