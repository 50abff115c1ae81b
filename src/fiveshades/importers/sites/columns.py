"""Finding a site list's columns by their usual names."""

import re
from dataclasses import dataclass

from fiveshades.basics import InputError
from fiveshades.importers.reading import MAX_COLUMNS, plain, with_unit, words

# Whole names, in order of preference, as `plain` writes them.
_USUAL = {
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
    "operator": (
        "operator operators operatorname operateur operateurs nomop exploitant admlbnom "
        "betreiber netzbetreiber operador operadora operatore gestore carrier mno "
        "provider licensee network nomeentidade"
    ),
    "mcc": "mcc",
    "net": "net mnc",
    "height": (
        "antennaheight antheight antennaht antht hauteurantenne aernbaltbas antennenhohe "
        "alturaantena mastheight height hauteur supnmhaut hohe hoehe altura altezza"
    ),
    "z": "z posz positionz",
    "azimuth": "azimuth azimuths azimut azimuts azimute azymut azymuty bearing direction",
    "tilt": "totaltilt tilt tilts downtilt mechanicaltilt mechtilt mtilt",
    "electrical_tilt": "electricaltilt electilt etilt",
}
# Failing those, a word of a longer name, as in "Szer geogr stacji" and "TX_ANT_HT".
_WORD = {
    "lat": "lat(itude?|itudine)?|szer(okosc)?|breite(ngrad)?|breedtegraad",
    "lon": "lon|long(itude?|itudine)?|lng|dl(ugosc)?|la?e?nge(ngrad)?|lengtegraad",
    "operator": "operator\\w*|operat?eurs?|operador\\w*|\\w*betreiber|licensee|carrier",
    "height": "\\w*(height|hohe|hoehe|hoogte)|ht|hgt|haut(eur)?|altura|altezza|wysokosc|agl",
    "azimuth": "az|azi|\\w*az[iy]m(ut\\w*)?|bearing|\\w*strahlrichtung",
    "tilt": "\\w*tilt",
    "electrical_tilt": "\\w*tilt",
}
# And none of these beside it.
_UNLESS = {
    "lat": _WORD["lon"],
    "lon": _WORD["lat"],
    "operator": "id|ref|code|type|freq\\w*|[kmg]hz|count|site",
    "height": "asl|amsl|msl|nn|npm|sea|terrain|elevation|building|unit",
    "azimuth": "beamwidth|width|bw",
    "tilt": "e|el|ele[ck]\\w*|ret|etilt",
}
_ANGLE_PARTS = (
    "d|dg|deg|degrees?|degres|grad",
    "m|mn|mins?|minute[sn]?",
    "s|sc|se[ck]s?|seconds?|secondes|sekunden",
    "h|ns|ew|dir|direction|hem|hemi|hemisphere",
)
KINDS = tuple(_USUAL)
_PAIRS = (("lat", "lon"), ("latlon",), ("lonlat",), ("x", "y"))
# What a header adds to a name, as in "Latitude (WGS84)" and "site_lat_deg".
_DECORATION = re.compile(
    r"^(site|station|tower|cell)|(wgs84|decimal|degrees?|deg|dd|dms|agl|ft|feet|m){1,4}$"
)


@dataclass(frozen=True)
class Columns:
    """Where each kind of value is. Several columns hold an angle's parts, or a sector each."""

    index: dict[str, list[int]]
    coordinates: tuple[str, ...]  # the kinds that give the position


def _has(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _by_word(header: list[str], kind: str) -> list[int]:
    found = [n for n, name in enumerate(header) if kind in _WORD and _has(name, _WORD[kind])]
    if kind == "electrical_tilt":
        return [n for n in found if _has(header[n], _UNLESS["tilt"])]
    if kind == "height":  # that of the ground itself is another, unlike one above it
        found = [n for n in found if _has(header[n], "above") or not _has(header[n], "ground")]
    return [n for n in found if not _has(header[n], _UNLESS[kind])]


def _angle_parts(header: list[str], kind: str) -> list[int]:
    """Degrees, minutes, seconds and hemisphere, where they have columns of their own."""
    spaced = [re.sub(r"(?i)^(lat|long?)(?=deg|min|sec|dir|hem|[dms]$)", r"\1 ", n) for n in header]
    own = _by_word(spaced, kind)
    whole, *parts = ([n for n in own if _has(spaced[n], part)] for part in _ANGLE_PARTS)
    bare = [n for n in own if not any(n in part for part in (whole, *parts))]
    if any(_has(header[n], "max") for n in own) or (bare and whole and parts[0]):
        return []  # a box's edges, or the same again in decimal degrees
    whole = whole or bare
    if len(whole) != 1 or not any(parts) or any(len(part) > 1 for part in parts):
        return []
    return [*whole, *(n for part in parts for n in part)]


def _find(header: list[str], kind: str) -> list[int] | None:
    """None if several could be meant."""
    if kind in ("lat", "lon") and (parts := _angle_parts(header, kind)):
        return parts if not plain(header[0]).startswith("geometry") else [int(kind == "lat")]
    names = [plain(name) for name in header]
    bare = [_DECORATION.sub("", name) for name in names]
    found = _by_word(header, kind)
    is_series = (
        len({re.sub(r"\d", "", names[n]) for n in found}) == 1 < len({names[n] for n in found})
    )
    if is_series and kind.endswith(("azimuth", "tilt")):
        return found
    for usual in _USUAL[kind].split():
        for among in (names, bare):
            if usual in among:
                return [among.index(usual)]
    if len(found) > 1:
        found = [n for n in found if _has(header[n], "ant\\w*|name|nom")] or found
    return found if len(found) < 2 else None


def _named(header: list[str], typed: str) -> list[int] | None:
    """The user's column, or several with + between them. None if the header lacks it."""
    names = [plain(name) for name in header]
    for parts in ([typed], [with_unit(typed)[0]], typed.split("+")):
        if all(plain(part) in names for part in parts):
            return [header.index(p) if p in header else names.index(plain(p)) for p in parts]
    return [] if typed.lower() == "none" else None


def _position(header: list[str], chosen: dict[str, str]) -> tuple[str, ...] | None:
    for pair in [pair for pair in _PAIRS if set(pair) & set(chosen)] or _PAIRS:
        found = [
            (_named(header, chosen[k]) or []) if k in chosen else _find(header, k) for k in pair
        ]
        if [] not in found:
            return pair
    return None


def is_header(row: list[str], chosen: dict[str, str]) -> bool:
    """Whether a row names the columns of a position."""
    return len(row) <= MAX_COLUMNS and _position(row, chosen) is not None


def find_columns(header: list[str], chosen: dict[str, str]) -> Columns:
    """The columns of a row that `is_header`. `chosen` has the user's names, by kind."""
    coordinates = _position(header, chosen) or ()
    index: dict[str, list[int]] = {}
    unused = {kind for pair in _PAIRS for kind in pair} - set(coordinates)
    for kind in (k for k in KINDS if k not in unused and (k != "z" or "x" in coordinates)):
        found = _named(header, chosen[kind]) if kind in chosen else _find(header, kind)
        if found is None and kind in chosen:
            raise InputError(
                f"There is no column {chosen[kind]}. The header has: {', '.join(header)}."
            )
        if found is None:
            names = " or ".join(header[n] for n in _by_word(header, kind))
            neither = f", or neither with --column {kind}=none" * (kind not in coordinates)
            raise InputError(
                f"The {kind} could be {names}. Name one with --column {kind}=NAME{neither}."
            )
        index |= {kind: found} if found else {}
    is_total = "tilt" in index and "total" in plain(header[index["tilt"][0]])
    if (is_total or "tilt" in chosen) and "electrical_tilt" not in chosen:
        index.pop("electrical_tilt", None)
    for kind in ("mcc", "net") if "operator" in index or "net" not in index else ():
        index.pop(kind, None)
    return Columns(index, coordinates)
