"""Finding a table's coordinates, and placing its rows in the scene."""

import re

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.importers.reading import (
    GEOMETRY,
    ColumnIndex,
    Columns,
    ColumnSpec,
    Header,
    Heading,
    Measure,
    SceneFrame,
    TableRecord,
    are_degrees,
    axis_unit_m,
    coordinate_pair,
    degrees,
    number,
    plain,
    to_lon_lat,
    words,
)

Point = tuple[float, float]  # longitude and latitude, or x and y
POSITION_COLUMNS = {
    "lat": ColumnSpec(Measure.ANGLE, is_coordinate=True, joiner=" "),
    "lon": ColumnSpec(Measure.ANGLE, is_coordinate=True, joiner=" "),
    "x": ColumnSpec(Measure.LENGTH, is_coordinate=True, unit_group="xyz"),
    "y": ColumnSpec(Measure.LENGTH, is_coordinate=True, unit_group="xyz"),
    "latlon": ColumnSpec(),
    "lonlat": ColumnSpec(),
}
_PAIRS = (("lat", "lon"), ("latlon",), ("lonlat",), ("x", "y"))  # in order of preference
# Whole names, in order of preference, as `plain` writes them.
_USUAL_NAMES = {
    "lat": "geometrylatitude latitude lat breitengrad breite latitud latitudine szerokosc",
    "lon": (
        "geometrylongitude longitude lon long lng langengrad laengengrad lange longitud "
        "longitudine dlugosc"
    ),
    "x": "x posx positionx east easting coordx xcoord",
    "y": "y posy positiony north northing coordy ycoord",
    "latlon": (
        "latlon latlong latlng latitudelongitude geopoint2d geopoint coordinates "
        "coordonnees coords koordinaten location position gps"
    ),
    "lonlat": "lonlat longlat lnglat longitudelatitude wkt geometry geom thegeom geoshape",
}
# Failing those, a word of a longer name, as in the Polish "Szer geogr stacji" (station's latitude).
COORDINATE_WORDS = {
    "lat": "lat(itude?|itudine)?|szer(okosc)?|sz geo\\w*|breite(ngrad)?|breedtegraad",
    "lon": "lon|long(itude?|itudine)?|lng|dl(ugosc)?|la?e?nge(ngrad)?|lengtegraad",
}
# With one of these words, a name is of a channel's width, a satellite's longitude or "long term".
_NO_COORDINATE = "\\w*arfcn|freq\\w*|channel|kan(al\\w*)?|sat(ellite)?|orbit\\w*|gso|term"
# The words for degrees, minutes, seconds and hemisphere.
_ANGLE_PARTS = (
    "d|dg|deg|degrees?|degres|grad",
    "m|mn|mins?|minute[sn]?",
    "s|sc|se[ck]s?|seconds?|secondes|sekunden",
    "h|ns|ew|dir|direction|hem|hemi|hemisphere",
)
# What a header adds to a name, as in "Latitude (WGS84)" and "site_lat_deg".
_DECORATION = re.compile(
    r"^(site|station|tower|cell)|(wgs84|decimal|degrees?|deg|dd|dms|agl|ft|feet|m){1,4}$"
)
_LINK_END = "rx|tx|receiver|transmitter"


def by_usual_name(header: Header, usual_names: str) -> list[int]:
    """Return the available columns whose whole name is one of `usual_names`.

    `usual_names` has `plain` names between spaces, and only the first that some column has counts.
    A column's name may also have a unit, or a `_DECORATION`.
    """
    whole = {column: plain(header.names[column]) for column in header.available}
    undecorated = {column: _DECORATION.sub("", name) for column, name in whole.items()}
    unitless = {column: "".join(header[column].words) for column in whole if header[column].unit}
    for usual in usual_names.split():
        for spellings in (whole, undecorated, unitless):
            if found := [column for column, name in spellings.items() if name == usual]:
                return found
    return []


def _can_be_coordinate(heading: Heading, kind: str) -> bool:
    """Return whether a heading's unit and words allow it to hold a coordinate of that kind.

    Some languages have one word for latitude and width, and one for longitude and length. So a
    width in MHz or a length in km must be ruled out.
    """
    if kind not in COORDINATE_WORDS:
        return heading.suits(Measure.LENGTH) or heading.suits(Measure.ANGLE)
    is_projected = heading.suits(Measure.LENGTH) and heading.has("lat\\w*|lon|longitude")
    return (heading.suits(Measure.ANGLE) or is_projected) and not heading.has(_NO_COORDINATE)


def _part_heading(name: str) -> Heading:
    """Return a name such as `latdeg` or `LonM` as words, none of which is taken for a unit."""
    name = re.sub(r"(?i)^(lat|long?)(?=deg|min|sec|dir|hem|[dms]$)", r"\1 ", name)
    name = re.sub(r"(?i)(?<![a-z])(n[_/ ]s|e[_/ ]w)(?![a-z])", "hemisphere", name)
    return Heading(name, words(name), None)


def _angle_parts(header: Header, kind: str) -> list[int]:
    """Return the columns of degrees, minutes, seconds and hemisphere, if those stand apart."""
    headings = {column: _part_heading(header.names[column]) for column in header.available}
    of_kind = [column for column in headings if _names_only(headings[column], kind)]
    in_degrees, minutes, seconds, hemisphere = (
        [column for column in of_kind if headings[column].has(part)] for part in _ANGLE_PARTS
    )
    finer = [*minutes, *seconds, *hemisphere]
    bare = [column for column in of_kind if column not in (*in_degrees, *finer)]
    if any(headings[column].has("max") for column in of_kind) or (bare and in_degrees and minutes):
        return []  # a box's edges, or the same again in decimal degrees
    whole = in_degrees or bare
    if len(whole) != 1 or not finer or max(map(len, (minutes, seconds, hemisphere))) > 1:
        return []
    # Beside a bare "lat", a "lat_m" may be in metres, and not in minutes.
    is_length = whole == bare and finer == minutes and header[minutes[0]].is_in(Measure.LENGTH)
    if is_length or not _can_be_coordinate(header[whole[0]], kind):
        return []
    return [*whole, *finer]


def _names_only(heading: Heading, kind: str) -> bool:
    """Return whether a heading names the latitude and not the longitude, or the reverse."""
    other = "lon" if kind == "lat" else "lat"
    return heading.has(COORDINATE_WORDS[kind]) and not heading.has(COORDINATE_WORDS[other])


def _find_coordinate(header: Header, kind: str) -> list[int]:
    """Return the columns of one kind in `POSITION_COLUMNS`."""
    if header.is_user_set(kind):
        return header.user_choice(kind).columns or []
    has_points = any(header.names[column] in GEOMETRY for column in header.available)
    if kind in COORDINATE_WORDS and not has_points and (parts := _angle_parts(header, kind)):
        return parts
    header = header.restricted_to(lambda heading: _can_be_coordinate(heading, kind))
    found = by_usual_name(header, _USUAL_NAMES[kind])
    if not found and kind in COORDINATE_WORDS:
        found = header.matching(lambda heading: _names_only(heading, kind))
        found = [column for column in found if header[column].has("ant\\w*")] or found
    elif not found:
        usual_names = _USUAL_NAMES[kind].split()
        marked = header.restricted_to(lambda heading: heading.has(_LINK_END))
        found = marked.matching(lambda heading: _without_end(heading) in usual_names)
    return header.choose(kind, found)


def _without_end(heading: Heading) -> str:
    """Return a heading's words joined, without those for a link's end, such as "rx"."""
    return "".join(word for word in heading.words if not re.fullmatch(_LINK_END, word))


def find_position(header: Header) -> ColumnIndex:
    """Return the columns of the first pair of coordinates that the header has, or nothing."""
    unsampled = header.with_sample(())
    for pair in [pair for pair in _PAIRS if header.is_user_set(*pair)] or _PAIRS:
        # `Header.choose` stops if candidates disagree in the sample. So the pair is first looked
        # for without a sample, lest a pair that lacks its other half stop the reading.
        if all(_find_coordinate(unsampled, kind) for kind in pair):
            return {kind: _find_coordinate(header, kind) for kind in pair}
    return {}


def explain_no_position(flag: str, name: str, first_row: list[str], _: object) -> str:
    """Return the error for a file in which no header names coordinates. `flag` names a column."""
    return (
        f"{name} has no points, and no header that names coordinates (its first row is "
        f"{', '.join(first_row)[:200]}). Name them with {flag} lat=NAME {flag} lon=NAME, with "
        "x= and y= for scene metres, or with latlon= or lonlat= for a single column."
    )


def _lon_lat_in(cell: str, kind: str) -> tuple[float | None, float | None]:
    """Return the longitude and latitude in one cell. WKT and GeoJSON have the longitude first."""
    pair = coordinate_pair(cell)
    if pair is None:
        return None, None
    if pair.is_geometry or kind == "lonlat":
        return pair.first, pair.second
    return pair.second, pair.first


class PositionReader:
    """A reader of rows' coordinates, which also converts them to the scene's metres."""

    def __init__(self, columns: Columns, crs: str | None, frame: SceneFrame | None) -> None:
        self.columns = columns
        self.kinds = tuple(kind for kind in POSITION_COLUMNS if kind in columns.index)
        self._crs = crs
        self._frame = frame
        self.is_in_scene_metres = self.kinds == ("x", "y") and not crs

    def point(self, record: TableRecord) -> Point | None:
        """Return a row's longitude and latitude, or its x and y. None if they are unreadable."""
        if self.kinds == ("lat", "lon"):
            first = self._angle_deg(record, "lon")
            second = self._angle_deg(record, "lat")
        elif self.kinds == ("x", "y"):
            first = self._length(record, "x")
            second = self._length(record, "y")
        elif self.kinds:
            first, second = _lon_lat_in(record.cell(self.kinds[0]), self.kinds[0])
        else:
            return None
        return None if first is None or second is None else (first, second)

    def _angle_deg(self, record: TableRecord, kind: str) -> float | None:
        value = degrees(record.cell(kind))
        return value and value * record.factor(kind)

    def _length(self, record: TableRecord, kind: str) -> float | None:
        """Return a coordinate in metres, or in the unit of its coordinate system."""
        value = number(record.cell(kind))
        unit = record.column_unit(kind)
        if value is None or unit is None:
            return value
        factor = unit.factor / (axis_unit_m(self._crs) if self._crs else 1)
        # A column in "ft" is in the system's own foot, of which there are several.
        return value if abs(factor - 1) < 1e-4 else value * factor

    def refuse_degrees_as_metres(self, points: Reals) -> None:
        """Stop if an x and a y that no unit or flag settles look like degrees."""
        if not self.is_in_scene_metres or not len(points):
            return
        columns = self.columns
        x = columns.name("x")
        y = columns.name("y")
        has_unit = columns.states_unit("x") or plain(x).endswith("m")
        if has_unit or columns.header.is_user_set("x"):
            return
        # Scene metres are taken to have one decimal at most, and degrees more.
        if are_degrees(points) and (points != points.round(1)).any():
            flag = columns.flag
            raise InputError(
                f"{x} and {y} could be degrees or scene metres. Say which, with "
                f"{flag('lon', x)} {flag('lat', y)}, or {flag('x', x)} {flag('y', y)}."
            )

    def _known_frame(self) -> SceneFrame:
        if self._frame is None:
            raise InputError(
                f"The rows are places on Earth ({self.columns.described(self.kinds)}), but where "
                "the scene lies is not known. Give the latitude and longitude of its (0, 0) with "
                "--origin LAT,LON."
            )
        return self._frame

    def _lon_lat(self, points: Reals) -> Reals:
        return to_lon_lat(points, self._crs) if self._crs else points

    def to_scene_m(self, points: Reals) -> Reals:
        """Return [point, 2] in the scene's metres. A point that is not on Earth is not finite."""
        if self.is_in_scene_metres or not len(points):
            return points
        with np.errstate(invalid="ignore"):
            return self._known_frame().to_scene_m(self._lon_lat(points))

    def north_deg(self, point: Point | None = None) -> float:
        """Return the azimuth of true north in the scene, at a point or at the origin."""
        if self._frame is None:
            return 90
        if point is None or self.is_in_scene_metres:
            return self._frame.north_deg()
        return self._frame.north_deg(self._lon_lat(np.array([point]))[0])

    def describe_source(self) -> str:
        """Return a sentence on which columns gave the positions, for errors about them."""
        taken = self.columns.described(self.kinds)
        return f"The positions were taken from {taken} ({self.columns.flags.column})."


def crs_of(columns: Columns, layer_crs: str | None) -> str | None:
    """Return a layer's coordinate system if the position is its points, and not other columns."""
    return layer_crs if any(columns.name(kind) in GEOMETRY for kind in columns.index) else None
