"""Finding the columns that say where an antenna points.

Columns are given by their positions in the header. `Header` and `Heading` are defined in `reading`,
and `Heading.has` matches whole words of a column's name.
"""

import math
import re

from fiveshades.basics import InputError
from fiveshades.importers.reading import (
    ColumnIndex,
    Columns,
    Header,
    Heading,
    Measure,
    SuspectColumns,
    plain,
)
from fiveshades.importers.sites.positions import COORDINATE_WORDS, by_usual_name

# Patterns for the words of a heading in several languages, without letter case or accents.
_AZIMUTH = "az|azi|azm|\\w*az[iy]m(ut\\w*)?|азимут|bearings?|\\w*(strahlrichtung|straalrichting)"
# Beside a word of `_AZIMUTH`, these mark an angle that may not be clockwise from true north, or may
# not be the antenna's own.
_NO_COMPASS = (
    "mag|magn\\w*|ccw|(counter|anti) ?clockwise|math\\w*|from (the )?(east|south|x)|"
    "back|reverse|reciprocal|offset|relative"
)
# These words may name an azimuth too, so `suspect_azimuths` asks the user about such a column.
_DIRECTION = (
    "heading|yaw|orienta\\w*|boresight|pointing|dir|direction|direccion|direzione|"
    "\\w*richtung|\\w*richting|kierunek|rumbo|phi|smer|suunta|riktning|retning"
)
# RET, EDT and MDT stand for remote electrical tilt, electrical downtilt and mechanical downtilt.
_TILT = (
    "\\w*tilts?|tlt|ret|edt|mdt|inclina(ison|cion|cao|zione)|\\w*neigung|\\w*absenkung|pochylenie|"
    "наклон\\w*"
)
_ELECTRICAL = "e|el|ele[ck]\\w*|elettric\\w*|ret|edt|e(down)?tilts?|remote"
_MECHANICAL = "m|me[ck]\\w*|mdt|m(down)?tilts?"
_TOTAL = "tot\\w*|sum|overall|combined|gesamt\\w*"
_ELEVATION = "el|elev|elevation|elevac(ion|ao)|elevazione|elewacj\\w*|elevations?winkel"
# A property of the angle or of the hardware, and not the angle that the antenna has now.
_ABOUT_AN_ANGLE = (
    "\\w*width|bw|hpbw|min(imum)?|max(imum)?|range|limit|mask|error|accuracy|uncertainty|tolerance|"
    "id|serial|count|type|model|status|date|units?|pattern|pol|polari[sz]\\w*|horizon|"
    "has|is|flag|enabled|capable|support\\w*"
)


def _angles_named(header: Header, pattern: str) -> Header:
    """Return the header, narrowed to the columns that have a word of `pattern` in their names.

    Names such as "Max tilt" and "Latitude direction" are left out.
    """
    other = f"{_ABOUT_AN_ANGLE}|{COORDINATE_WORDS['lat']}|{COORDINATE_WORDS['lon']}"
    return header.restricted_to(lambda heading: heading.has(pattern) and not heading.has(other))


def _in_angle_units(header: Header) -> Header:
    """Return the header, narrowed to the columns that state a unit of angle or no unit."""
    return header.restricted_to(lambda heading: heading.suits(Measure.ANGLE))


def _unnumbered(header: Header, column: int) -> str:
    """Return a column's plain name without digits, which a numbered series has in common."""
    return re.sub(r"\d", "", plain(header.names[column]))


def _one_or_series(header: Header, kind: str, found: list[int]) -> list[int]:
    """Return all the columns in `found` if they are a series such as az1, az2, and else one.

    A series has one column for each sector. Columns that the user names for `kind` come first.
    """
    names = {plain(header.names[column]) for column in found}
    is_series = len({_unnumbered(header, column) for column in found}) == 1 and len(names) > 1
    return found if is_series and not header.is_user_set(kind) else header.choose(kind, found)


def find_azimuths(header: Header) -> list[int]:
    """Return the column of compass bearings, or one for each sector."""
    candidates = _in_angle_units(_angles_named(header, _AZIMUTH))
    found = candidates.matching(lambda heading: not heading.has(_NO_COMPASS))
    # Failing that, a column whose whole name is "Direction" is taken.
    found = found or by_usual_name(_in_angle_units(header), "direction")
    return _one_or_series(header, "azimuth", found)


def suspect_azimuths(columns: Columns) -> list[SuspectColumns]:
    """Return the columns that may hold the azimuth, if none is read."""
    header = columns.header
    if "azimuth" in columns.index or header.is_user_set("azimuth"):
        return []
    candidates = _angles_named(header, f"{_AZIMUTH}|{_DIRECTION}")
    found = candidates.matching(lambda heading: not heading.has(f"{_TILT}|{_ELEVATION}"))
    return [SuspectColumns("azimuth", found, " if it is in degrees clockwise from true north")]


def tilt_columns(header: Header) -> list[int]:
    """Return the columns that name a tilt, in any unit and of any sign.

    A column whose cells are all text without a leading number is left out, but an empty one stays.
    """
    found = _angles_named(header, _TILT).available
    return [column for column in found if header.has_digits(column) or not header.cells(column)]


def elevation_columns(header: Header) -> list[int]:
    """Return the columns that surely hold an angle above the horizon, and not a height."""
    candidates = _in_angle_units(_angles_named(header, f"{_ELEVATION}|up ?tilt|vertical angle"))
    # "Elevation" alone may be a height, so it needs a stated unit of angle or one of these words.
    # `angulo`, `kat` and `winkel` are Spanish, Polish and German for "angle".
    sure = "angle|angulo|kat|\\w*winkel|pointing|vertical|look|beam|boresight|up ?tilt"
    return candidates.matching(
        lambda heading: (
            (heading.is_in(Measure.ANGLE) or heading.has(sure))
            and (heading.has("up ?tilt") or not heading.has(_TILT))
        )
    )


def possible_elevations(header: Header) -> list[int]:
    """Return the columns that may say how far up or down an antenna points."""
    names = "pitch|zenith|depression|theta|inclination|slope|angle de site|\\w*vertikalwinkel"
    vague = _angles_named(header, f"{names}|(ant|antenna|dish) ({_ELEVATION})")
    return sorted(
        {*tilt_columns(header), *elevation_columns(header), *_in_angle_units(vague).available}
    )


def is_upward(heading: Heading) -> bool:
    """Return whether a heading says that a positive angle points up."""
    return heading.has("up ?tilt") or (heading.has(_ELEVATION) and not heading.has(_TILT))


def is_mechanical(heading: Heading) -> bool:
    """Return whether a heading says that its tilt is only the mechanical part."""
    return heading.has(_MECHANICAL)


def _is_sum(header: Header, whole: list[int], parts: list[int]) -> bool:
    """Return whether `whole` is a single column that is the sum of the columns `parts`.

    Each sampled row that has both is tested, and may be off by a little over a tenth of a degree.
    """

    def adds_up(row: list[object]) -> bool:
        total = header.value(row, whole[0])
        cells = [header.value(row, column) for column in parts]
        values = [value for value in cells if value is not None]
        return total is None or not values or math.isclose(total, sum(values), abs_tol=0.11)

    return len(whole) == 1 and all(map(adds_up, header.sample))


def _filled_tilt_columns(header: Header) -> list[int]:
    """Return the columns of tilts that have values, and the empty ones in a series with those.

    If an empty tilt2 were left out, tilt3 would be taken for the second sector's tilt.
    """
    candidates = tilt_columns(_in_angle_units(header))
    filled = {_unnumbered(header, column) for column in candidates if header.cells(column)}
    return [column for column in candidates if _unnumbered(header, column) in filled]


def find_tilts(header: Header) -> ColumnIndex:
    """Return the columns of a site list's `tilt` and `electrical_tilt`.

    A sector's tilt is later taken as the sum of the two. So if `tilt` is already the total, no
    electrical column is chosen unless the user names one.
    """
    if header.is_user_set("tilt"):
        return {kind: header.user_columns(kind) for kind in ("tilt", "electrical_tilt")}
    candidates = _filled_tilt_columns(header)
    total = [column for column in candidates if header[column].has(_TOTAL)]
    if total:
        chosen = _one_or_series(header, "tilt", total)
        return {"tilt": chosen, "electrical_tilt": header.user_columns("electrical_tilt")}
    electrical = [column for column in candidates if header[column].has(_ELECTRICAL)]
    others = [column for column in candidates if column not in electrical]
    mechanical = [column for column in others if is_mechanical(header[column])]
    # A bare name, such as "Tilt", says neither mechanical nor electrical.
    bare = [column for column in others if column not in mechanical]
    electrical = _one_or_series(header, "electrical_tilt", electrical)
    if bare and mechanical:
        if _is_sum(header, bare, mechanical + electrical):
            return {"tilt": bare}
        # The bare column is safe to take alone only if no mechanical tilt differs from 0 and no
        # electrical column exists.
        if any(any(header.numbers(column)) for column in mechanical) or electrical:
            names = ", ".join(header.names[column] for column in candidates)
            raise InputError(
                f"It is not clear how {names} make up the tilt. Name the whole tilt with --column "
                "tilt=NAME, or its two parts with that and --column electrical_tilt=NAME."
            )
    found = bare or mechanical or ([] if electrical else elevation_columns(header))
    return {"tilt": _one_or_series(header, "tilt", found), "electrical_tilt": electrical}


def suspect_tilts(columns: Columns) -> list[SuspectColumns]:
    """Return the columns of a site list that may hold a tilt which is not counted."""
    header = columns.header
    if header.is_user_set("tilt"):
        return []
    found = possible_elevations(header)
    if {"tilt", "electrical_tilt"} & columns.index.keys():
        # A tilt is read, and `find_tilts` chose it among the tilts in angle units or in none.
        # So only a tilt in another unit, such as %, can have been missed.
        found = [
            column for column in tilt_columns(header) if not header[column].suits(Measure.ANGLE)
        ]
    advice = " (add :deg, :0.1deg or :rad for its unit)"
    # A column that holds only zeros would change no tilt, so it does not stop the reading.
    return [SuspectColumns("tilt", found, advice, counts_zero=False)]


def refuse_unstated_radians(columns: Columns, angles: list[float]) -> None:
    """Stop if several azimuths have no unit, and all of them look like radians."""
    if "azimuth" not in columns.index or columns.states_unit("azimuth"):
        return
    fractions = {angle for angle in angles if angle % 1}
    # Radians show as several values that are not whole, and none beyond a rounded 2 pi.
    if len(fractions) > 1 and max(map(abs, angles)) <= 2 * math.pi + 0.01:
        name = columns.name("azimuth")
        raise InputError(
            f"No angle under {name} is above 2 pi, so they may be radians. Say which, with "
            f"{columns.unit_flag('azimuth', 'rad')} or {columns.unit_flag('azimuth', 'deg')}."
        )
