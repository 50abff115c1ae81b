"""Finding a site list's columns by their usual names."""

import re
from dataclasses import dataclass

from fiveshades.model._errors import InputError
from fiveshades.scenario._authoring.text import plain

# In order of preference, as `plain` writes them.
_USUAL = {
    "lat": ("geometrylatitude latitude lat breitengrad breite latitud latitudine szerokosc"),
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
        "provider licensee network"
    ),
    "mcc": "mcc",
    "net": "net mnc",
    "height": (
        "antennaheight mastheight height hauteurantenne hauteur antennenhohe hohe hoehe "
        "altura altezza"
    ),
    "z": "z posz positionz",
}
KINDS = tuple(_USUAL)
_PAIRS = (("lat", "lon"), ("latlon",), ("lonlat",), ("x", "y"))
# What a header adds to a name, as in "Latitude (WGS84)" and "site_lat_deg".
_DECORATION = re.compile(
    r"^(site|station|tower|cell)|(wgs84|decimal|degrees?|deg|dd|dms|agl|ft|feet|m)+$"
)


@dataclass(frozen=True)
class Columns:
    """Where each kind of value is."""

    index: dict[str, int]
    coordinates: tuple[str, ...]  # the kinds that give the position


def find_columns(header: list[str], chosen: dict[str, str]) -> Columns | None:
    """The columns, or None if this is no header. `chosen` has the user's names, by kind."""
    names, index = [plain(name) for name in header], {}
    bare = [_DECORATION.sub("", name) for name in names]
    for kind, usual in _USUAL.items():
        if kind in chosen and plain(chosen[kind]) in names:
            index[kind] = names.index(plain(chosen[kind]))
        elif kind not in chosen:
            found = [
                among.index(name)
                for name in usual.split()
                for among in (names, bare)
                if name in among
            ]
            index |= {kind: found[0]} if found else {}
    pairs = [pair for pair in _PAIRS if set(pair) & set(chosen)] or _PAIRS
    coordinates = next((pair for pair in pairs if set(pair) <= set(index)), None)
    if coordinates is None:
        return None
    for kind in chosen.keys() - index.keys():
        raise InputError(f"There is no column {chosen[kind]}. The header has: {', '.join(header)}.")
    return Columns(index, coordinates)
