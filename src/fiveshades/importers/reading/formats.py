"""Telling what a file is from its first bytes, since names mislead."""

import re
from typing import Literal

from fiveshades.basics import InputError
from fiveshades.importers.reading.text import marked_encoding

Format = Literal["shapefile", "gpkg", "kml", "parquet", "xlsx", "pbf", "osm", "json", "text"]
HEAD_BYTES = 65_536
_READ: dict[bytes, Format] = {
    rb"\x00\x00\x27\x0a": "shapefile",
    rb"SQLite format 3\x00.{52}GP": "gpkg",
    rb"PAR1": "parquet",
    rb".{6}OSMHeader": "pbf",
}
_BINARY = {
    rb"SQLite format 3": "an SQLite database, and no GeoPackage",
    rb"\xd0\xcf\x11\xe0": "an old Excel or Office file",
    rb"%PDF": "a PDF document",
    rb"fgb\x03": "FlatGeobuf",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb".{257}ustar": "a tar archive",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"LASF": "a LAS point cloud",
    rb"glTF": "a glTF model",
    rb"ply\r?\n": "a PLY mesh",
    rb"BLENDER": "a Blender file",
    rb"AC10\d\d": "an AutoCAD drawing",
    rb"\s*0\s+SECTION": "a DXF drawing",
    rb"ISO-10303": "an IFC or STEP model",
    rb"\x89HDF|MATLAB|\x93NUMPY": "a file of arrays, such as --channels takes",
    rb"ARROW1": "an Arrow file",
    rb"PMTiles": "a PMTiles archive",
    rb"\xff\xe0\x04o5": "an o5m file",
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\x00": "a dBASE table, without its .shp",
    rb"(?i:!table|version \d+\s+charset)": "a MapInfo file",
    rb"version https://git-lfs": "a Git LFS pointer, which `git lfs pull` turns into the data",
}
_XML = {
    "CityModel": "CityGML",
    "FeatureCollection": "GML",
    "gpx": "a GPX track",
    "html": "a web page, as a failed download leaves",
    "scene": "a Mitsuba scene, which goes with --scene",
    "OGRVRTDataSource": "a GDAL virtual file, which points to other files",
    "osmChange": "an OpenStreetMap change file",
    "Workbook": "an Excel 2003 XML sheet",
}


class Unsuitable(InputError):
    """Not what is looked for. Among several files or layers, it is passed over."""


class Unreadable(Exception):
    """A format that we do not read. The argument says what it is."""


def identify(head: bytes) -> Format:
    """The format of a file that is not packed."""
    for mark, known in _READ.items():
        if re.match(mark, head, re.S):
            return known
    for mark, name in _BINARY.items():
        if re.match(mark, head, re.S):
            raise Unreadable(name)
    text = head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n\x1e")
    if not text:
        raise Unreadable("empty")
    controls = re.findall("[\0-\x08\x0e-\x1a]", text.rstrip("\0") or text)
    if len(controls) > 1 + len(text) / 50:
        raise Unreadable("binary data of a kind that is not known")
    if re.match(r"\{|\[\s*[\[{\]]", text):
        return "json"
    element = re.search(
        r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", re.sub(r"<!--.*?-->", "", text, flags=re.S)
    )
    if not (text.startswith("<") and element):
        return "text"
    if element[1] in ("osm", "kml"):
        return "osm" if element[1] == "osm" else "kml"
    raise Unreadable(_XML.get(element[1].replace("HTML", "html"), f"XML of <{element[1][:40]}>"))
