"""A site list's heights, azimuths and tilts, checked as a whole."""

import re
from dataclasses import dataclass

from fiveshades.basics import InputError
from fiveshades.importers.reading import Note, is_blank, metres, number, report_drop

Cells = list[tuple[int, str]]  # each with its line's number


@dataclass(frozen=True)
class Aim:
    """Where one antenna points, as far as the list says."""

    azimuth_deg: float | None  # as a scenario has it, from x toward y
    tilt_deg: float | None  # downward


def _example(cells: Cells) -> str:
    return f'row {cells[0][0]}: "{cells[0][1][:40]}"'


def read_heights(
    cells: Cells, unit_m: float, max_m: float, keep_going: bool, note: Note
) -> list[float | None]:
    """Metres above the ground. None where the list has none, or none that can be used."""
    heights, unreadable, implausible = list[float | None](), Cells(), Cells()
    for line, text in cells:
        height = metres(text, unit_m)
        if (height or 0) > max_m or (number(text) or 0) < 0 or re.fullmatch(r"\d,\d{3}", text):
            implausible.append((line, text))
            height = None
        elif height is None and not is_blank(text):
            unreadable.append((line, text))
        heights.append(height or None)
    if implausible and not keep_going:
        raise InputError(
            f"{len(implausible):,} antenna heights are not plausible ({_example(implausible)}). "
            "Go on without them with --keep-going, or correct the list. It needs metres above the "
            f"ground, up to {max_m:g} (--max-height); for feet, give --column height=NAME:ft."
        )
    if implausible:
        note(f"Dropped {len(implausible):,} implausible heights ({_example(implausible)}).")
    if unreadable:
        what = f"unreadable heights ({_example(unreadable)})"
        given = sum(not is_blank(text) for _, text in cells)
        report_drop(len(unreadable), given, what, "Check --column height=", keep_going, note)
    if missing := heights.count(None) - len(unreadable) - len(implausible):
        note(f"{missing:,} rows in the scene have no height, or 0.")
    return heights


def _angles(text: str, limit: float) -> list[float | None] | None:
    """One or several, as in 0;120;240. None if any is unreadable. One comma is a decimal comma."""
    has_other = re.search(r"[;/|]", text)
    is_list = not has_other and (text.count(",") > 1 or re.search(r", |,[1-3]\d\d$|\..*,", text))
    text = re.sub(r"(?i)°|deg(rees)?|[\[\]]|omni\w*|\bnd\b", "", text).strip()
    parts = re.split(r"[;/|]" if has_other else "," if is_list else r"\s+", text)
    angles = [None if is_blank(part) else number(part.strip()) for part in parts]
    pairs = zip(parts, angles, strict=True)
    return (
        angles
        if all(is_blank(p) or (a is not None and abs(a) <= limit) for p, a in pairs)
        else None
    )


def _column(
    cells: Cells, kind: str, limit: float, keep_going: bool, note: Note
) -> list[list[float | None]]:
    angles = [_angles(text, limit) for _, text in cells]
    if unreadable := [cell for cell, own in zip(cells, angles, strict=True) if own is None]:
        given = sum(not is_blank(text) for _, text in cells)
        what, mend = f"unreadable {kind}s ({_example(unreadable)})", f"Check --column {kind}="
        report_drop(len(unreadable), given, what, mend, keep_going, note)
    return [own or [None] for own in angles]


def read_aims(
    cells: dict[str, Cells],
    north_deg: float,
    tilt_positive: str | None,
    keep_going: bool,
    note: Note,
) -> list[tuple[Aim, ...]]:
    """Each row's antennas. Azimuths are compass bearings, and the two kinds of tilt add up."""
    bearings = _column(cells["azimuth"], "azimuth", 360, keep_going, note)
    tilts = [
        _column(cells[kind], kind, 90, keep_going, note) for kind in ("tilt", "electrical_tilt")
    ]
    aims, uneven = [], 0
    for own, *both in zip(bearings, *tilts, strict=True):
        uneven += any(len(part) not in (1, len(own)) for part in both)
        both = [part * len(own) if len(part) == 1 else part for part in both]
        both = [part for part in both if len(part) == len(own)]
        row = []
        for n, bearing in enumerate(own):
            given = [tilt for part in both if (tilt := part[n]) is not None]
            azimuth = None if bearing is None else round(north_deg - bearing, 1) % 360
            if azimuth is not None or given:
                row.append((azimuth, max(min(sum(given), 90), -90) if given else None))
        aims.append(row)
    if uneven:
        note(f"Dropped the tilts of {uneven:,} rows that have not one for each azimuth.")
    signs = [tilt > 0 for row in aims for _, tilt in row if tilt]
    if tilt_positive is None and signs.count(False) > signs.count(True):
        raise InputError(
            "Most tilts are negative, so they may be elevations. Say which way a positive one "
            "points, with --tilt-positive up or --tilt-positive down."
        )
    sign = -1 if tilt_positive == "up" else 1
    if any(azimuth is not None for row in aims for azimuth, _ in row):
        note(
            "Took azimuths as compass bearings, clockwise from true north (--column azimuth=none)."
        )
    if signs:
        note(f"Took a positive tilt to point {tilt_positive or 'down'} (--tilt-positive).")
    return [tuple(Aim(a, tilt and sign * tilt) for a, tilt in row) for row in aims]
