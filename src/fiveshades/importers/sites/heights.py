"""Telling an antenna's height from its tower's and the ground's, and from one above the sea.

The kinds of column are `height` (the antenna's, above the ground), `z` (the antenna's, in the
scene), `altitude` (the antenna's, above the sea), `ground` (the ground's, above the sea) and
`datum` (which says for each row whether its `height` is above the ground or the sea).
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from fiveshades.importers.reading import (
    ColumnIndex,
    Columns,
    ColumnSpec,
    Header,
    Heading,
    Measure,
    Note,
    TableRecord,
    best_tier,
    heading_of,
)
from fiveshades.importers.sites.positions import by_usual_name

HEIGHT_COLUMNS = {
    "height": ColumnSpec(Measure.LENGTH, rivals=("z", "altitude")),
    "z": ColumnSpec(Measure.LENGTH, rivals=("height", "altitude"), unit_group="xyz"),
    "altitude": ColumnSpec(Measure.LENGTH, rivals=("height", "z")),
    "ground": ColumnSpec(Measure.LENGTH),
    "datum": ColumnSpec(),
}
# Patterns for the words of a heading in several languages, as `plain` writes them. They include
# registers' own names, such as AER_NB_ALT_BAS (an antenna's height) and SUP_NM_HAUT (its mast's).
_HEIGHT = (
    "\\w*(height|hohe|hoehe|hoogte|hojde?|hoyde|korkeus)m?|ht|hgt|haut(eur)?|altura|altezza|"
    "wys(okosc)?|vyska|высота|\\w*agl|antennaht|antht|hauteurantenne|alturaantena|"
    "aer ?nb ?alt ?bas|supnmhaut|h ant\\w*|rad(iation)? cent(er|re)|cent(er|re) ?line"
)
_ALTITUDE = "alt|altitud(e|ine)?|elev|elevation|elevacion|cota|quota"
_ANTENNA = "ant|antenn\\w*|anten[ay]|aer\\w*|dish|raat|rcagl|cent(er|re)(line)?"
_OF_ANTENNA = f"({_ANTENNA}) ({_HEIGHT})|({_HEIGHT}) (of |de |l |la |the )*({_ANTENNA})$"
_STRUCTURE = (
    "\\w*(structure|tower|mast|trager|turm|pylon)\\w*|struct?|support|sup(nmhaut)?|pole|mat|torre|"
    "soporte|traliccio|wiez[ay]|overall"
)
_OVER = "above|over|from|uber|ueber|u|sobre|sul|nad|boven|dessus"
_ABOVE_GROUND = (
    f"\\w*agl|npt|raat|aboveground|relative ?to ?ground|({_OVER}) (\\w+ ){{0,3}}"
    "(ground|grade|terrain|grund|gelande|boden|sol|suelo|suolo|solo|terreno|teren\\w*|maaiveld)"
)
# The short words abbreviate "above sea level" (npm, msnm, slm) or name a datum (NHN, NGF, NAP).
_ABOVE_SEA = (
    "\\w*(asl|msl)|sea(level)?|nn|nhn|npm|m?snm|m?slm|ngf|nap|aod|ahd|mum|u m|moh|mer|mar|mare|"
    "morza|meer\\w*|see(hohe|hoehe)|zeeniveau|abs|absolute?|ellipsoid\\w*|hae|geoid|navd|egm|"
    "orthometric"
)
_GROUND = "ground\\w*|gnd|grnd|terrain\\w*|terreno|teren\\w*|gela?e?nde\\w*|boden\\w*|dtm|dem|h t"
_OF_SOMETHING_ELSE = (
    "building\\w*|bldg|geba?e?ude\\w*|batiment|edificio|roof\\w*|dach\\w*|clutter|tree|obstacle|"
    "haat|average|eff|effective|ue|user|mobile|unit|error|accuracy|uncertainty"
)
_ABOVE_ROOF = f"({_OVER}) (\\w+ )?(roof|dach)\\w*"
_DATUM = "type|datum|ref|reference|mode|basis|bezug"


class AntennaHeight(NamedTuple):
    """The height of a row's antenna, as far as the row states it."""

    height_m: float | None  # above the ground
    z_m: float | None  # in the scene
    ground_z_m: float | None = None  # of the ground under it, in the scene


def _is_above_sea(heading: Heading) -> bool:
    return heading.has(_ABOVE_SEA) and not heading.has(_ABOVE_GROUND)


def _is_ground(heading: Heading) -> bool:
    """Return whether a heading names the ground's own height above the sea."""
    if heading.has(f"{_ABOVE_GROUND}|{_ANTENNA}|angle") or not heading.suits(Measure.LENGTH):
        return False
    if heading.has(_ALTITUDE) and heading.has("site|sol|base"):
        return True
    if heading.has("elev|elevation") and (heading.unit or heading.has(_ABOVE_SEA)):
        return True
    return heading.has(_GROUND) and heading.has(f"{_HEIGHT}|{_ALTITUDE}|{_ABOVE_SEA}|level")


def is_of_structure(heading: Heading) -> bool:
    """Return whether a height is that of the tower, and not of the antenna on it."""
    return heading.has(_STRUCTURE) and not heading.has(_OF_ANTENNA)


def _is_vertical(heading: Heading) -> bool:
    """Return whether a heading may name how high the antenna or its tower is, from any level."""
    is_other = heading.has(_OF_SOMETHING_ELSE) and not heading.has(f"{_OF_ANTENNA}|{_ABOVE_ROOF}")
    is_excluded = is_other or heading.has(f"{_DATUM}|angle") or _is_ground(heading)
    return heading.has(f"{_HEIGHT}|{_ALTITUDE}|a?m?sl") and not is_excluded


def _is_height(heading: Heading) -> bool:
    """Return whether a heading names a height above the ground, of the antenna or its tower."""
    is_named_so = heading.has(_HEIGHT) or (heading.has(_ALTITUDE) and heading.has(_ABOVE_GROUND))
    is_from_elsewhere = _is_above_sea(heading) or heading.has(_ABOVE_ROOF)
    is_length = heading.suits(Measure.LENGTH)
    return is_named_so and is_length and _is_vertical(heading) and not is_from_elsewhere


def _antenna_heights(header: Header) -> list[int]:
    """Return the columns that most clearly hold the antenna's height above the ground."""
    of_antenna = header.restricted_to(
        lambda heading: _is_height(heading) and not is_of_structure(heading)
    )
    tiers = (
        of_antenna.matching(
            lambda heading: heading.has(f"{_ANTENNA}|{_ABOVE_GROUND}|ant(enna)?h\\w*")
        ),
        by_usual_name(of_antenna, "height hauteur hohe hoehe hoogte altura altezza"),
        list(of_antenna.available),
    )
    return best_tier(tiers, header.has_digits)


def structure_heights(header: Header) -> list[int]:
    """Return the columns that hold the height of the antenna's tower or mast."""
    return header.matching(lambda heading: _is_height(heading) and is_of_structure(heading))


def possible_heights(header: Header) -> list[int]:
    """Return the filled columns, such as `alt`, that may say how high the antenna is."""
    found = header.matching(
        lambda heading: _is_vertical(heading) or heading.words in (("z",), ("h",))
    )
    return [
        column
        for column in found
        if header.has_digits(column) and not header[column].is_in(Measure.ANGLE)
    ]


def ground_heights(header: Header) -> list[int]:
    """Return the filled columns that hold the ground's height above the sea."""
    return [column for column in header.matching(_is_ground) if header.has_digits(column)]


def _datum_columns(header: Header, height: Heading) -> list[int]:
    """Return the columns that say, row by row, whether a height is above the ground or the sea."""

    def holds_datums(column: int) -> bool:
        heading = header[column]
        cells = set(header.cells(column))
        if not cells or header.has_digits(column) or heading.has("ground|terrain|site|elev\\w*"):
            return False
        if heading.has(_HEIGHT) and heading.has(_DATUM):
            return True
        if height.has(_ABOVE_GROUND):
            return False  # the height's own name settles it, so this datum is of something else
        if heading.has("vertical datum|a?msl|asl"):
            return True
        return all(re.fullmatch("(?i)agl|a?msl|asl", cell) for cell in cells)

    candidates = header.matching(lambda heading: heading.has(f"{_DATUM}|\\w*agl|a?msl|asl|level"))
    return list(filter(holds_datums, candidates))


def may_be_of_ground(heading: Heading) -> bool:
    """Return whether an altitude's name leaves open that it is the site's, not the antenna's."""
    return not heading.has(f"{_HEIGHT}|{_ANTENNA}")


def find_heights(header: Header, *, has_xy: bool, has_sea_level: bool) -> ColumnIndex:
    """Return the columns of each kind in `HEIGHT_COLUMNS`.

    `has_sea_level` says whether the scene's altitude above the sea is known.
    If the user names a `height`, a `z` or an `altitude`, the other two are not looked for. The
    exception is a `z` with blank cells, for which a `height` is looked for to fill the gaps.
    """
    index = {kind: header.user_columns(kind) for kind in HEIGHT_COLUMNS}
    if not (index["height"] or index["z"] or index["altitude"]):
        index["height"] = header.choose("height", _antenna_heights(header))
        if has_xy:
            index["z"] = header.choose("z", by_usual_name(header, "z posz positionz"))
    elif index["z"] and len(header.cells(index["z"][0])) < len(header.sample):
        index["height"] = header.choose("height", _antenna_heights(header))
    if not (index["height"] or index["z"] or header.is_user_set("height")):
        of_antenna = header.restricted_to(lambda heading: not is_of_structure(heading))
        found = of_antenna.matching(
            lambda heading: _is_vertical(heading) and _is_above_sea(heading)
        )
        index["altitude"] = header.choose(
            "altitude", [column for column in found if header.has_digits(column)]
        )
    if index["height"]:
        index["datum"] = header.choose("datum", _datum_columns(header, header[index["height"][0]]))
    if has_sea_level or index["altitude"] or index["datum"]:
        index["ground"] = header.choose("ground", ground_heights(header))
    return index


def split_datum(cell: str) -> tuple[str, str]:
    """Return a cell such as "187 m a.s.l." as its length, and the words after that."""
    found = re.fullmatch(r"(.*\d\.? ?(?:(?:m|ft)(?![a-z])|m(?=a))?) ?(\D+)", cell[:200])
    if found and heading_of(found[2]).has(f"{_ABOVE_SEA}|{_ABOVE_GROUND}"):
        return found[1].strip(), found[2]
    return cell, ""


def _has_height_above_sea(record: TableRecord) -> bool:
    """Return whether the row's `height` is above the sea, by its own cell or by its datum's."""
    datum = split_datum(record.text("height") or "")[1]
    if not datum and record.has("height"):
        datum = record.text("datum") or ""
    heading = heading_of(datum)
    if not datum or heading.has(f"{_ABOVE_GROUND}|{_GROUND}|relative"):
        return False
    if not heading.has(f"{_ABOVE_SEA}|wgs"):
        mend = f"write AGL or AMSL, or give {record.columns.flag('datum', 'none')}"
        raise record.error("datum", f"does not say what the height is above: {mend}")
    return True


class HeightReader:
    """A reader of rows' antenna heights, which may be above the ground or above the sea.

    `scene_altitude_m` is the height of the scene's z = 0 above the sea, if the user gives it.
    """

    def __init__(self, columns: Columns, scene_altitude_m: float | None) -> None:
        self._columns = columns
        self._scene_altitude_m = scene_altitude_m
        self._has_row_above_sea = False

    def read(self, record: TableRecord, length_m: Callable[[str], float | None]) -> AntennaHeight:
        """Return how high a row's antenna is. `length_m` reads the row's cell of a kind."""
        if record.has("z") and self._columns.header.is_user_set("z"):
            return AntennaHeight(None, length_m("z"))
        height_m = length_m("height")
        ground_m = length_m("ground")
        ground_z_m = None
        if ground_m is not None and self._scene_altitude_m is not None:
            ground_z_m = ground_m - self._scene_altitude_m
        # `kind` is the cell that may hold a height above the sea.
        kind = "height" if height_m is not None and _has_height_above_sea(record) else "altitude"
        altitude_m = length_m(kind)
        if altitude_m is None or (kind == "altitude" and height_m is not None):
            return AntennaHeight(height_m, length_m("z"), ground_z_m)
        self._has_row_above_sea = True
        if ground_m is not None:
            return AntennaHeight(altitude_m - ground_m, None, ground_z_m)
        if self._scene_altitude_m is not None:
            return AntennaHeight(None, altitude_m - self._scene_altitude_m)
        flags = self._columns.flags
        raise record.error(
            kind,
            "is above the sea, not above the ground: give the altitude of the scene's z = 0 with "
            f"--scene-altitude M, or the ground's with {flags.column} ground=NAME, or else "
            f"{flags.column} height=none {flags.default} height=M",
        )

    def note_sea_level(self, note: Note, *, lifts_ground: bool) -> None:
        """Note what became of the heights above the sea, once all rows are read.

        `lifts_ground` says whether the importer stands antennas on the table's own ground.
        """
        columns = self._columns
        if self._scene_altitude_m is None:
            if columns.header.user_columns("ground") and not self._has_row_above_sea:
                mend = " without --scene-altitude" if lifts_ground else ""
                note(f"Warning: no height is above the sea, so the ground's has no effect{mend}.")
            return
        has_effect = lifts_ground if "ground" in columns.index else self._has_row_above_sea
        if has_effect:
            note(f"Took the scene's z = 0 to be {self._scene_altitude_m:g} m above the sea.")
        else:
            kinds = "ground=NAME or altitude=NAME" if lifts_ground else "altitude=NAME"
            note(
                "Warning: --scene-altitude has no effect on this table. Name a column that is "
                f"above the sea with {columns.flags.column} {kinds}."
            )
