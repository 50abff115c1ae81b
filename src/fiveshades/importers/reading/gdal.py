"""Shapefiles, GeoPackages, KML and GeoJSON sequences, through GDAL.

GDAL gets bytes and never a path, so it reads and writes nothing beside the user's file.
"""

import io
import os
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from fiveshades.basics import InputError
from fiveshades.importers.reading import limits
from fiveshades.importers.reading.containers import Member
from fiveshades.importers.reading.formats import Unsuitable
from fiveshades.importers.reading.layers import Layer, from_arrow, from_wkb
from fiveshades.importers.reading.text import Note

DRIVERS = {"ESRI Shapefile", "GPKG", "LIBKML", "GeoJSONSeq"}
# A geometry's `crs` may be a link, which even these drivers would fetch. No request gets past this.
_NO_PROXY_AT_ALL = "disabled://"


@cache
def _pyogrio() -> Any:
    import pyogrio.raw
    from pyogrio._ogr import _register_drivers

    pyogrio.set_gdal_config_options(
        {
            "GDAL_SKIP": ",".join(pyogrio.list_drivers().keys() - DRIVERS),
            "GDAL_HTTP_PROXY": _NO_PROXY_AT_ALL,
            "GDAL_HTTPS_PROXY": _NO_PROXY_AT_ALL,
        }
    )
    _register_drivers()  # which heeds GDAL_SKIP
    return pyogrio


@contextmanager
def _calling(name: str) -> Iterator[Any]:
    pyogrio = _pyogrio()
    exempt = {key: os.environ.pop(key) for key in ("no_proxy", "NO_PROXY") if key in os.environ}
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, NotImplementedError) as error:
        reason = "" if "/vsi" in str(error) else f" ({error})"
        raise InputError(
            f"{name} is damaged, and cannot be read{reason}: export it again."
        ) from error
    finally:
        os.environ.update(exempt)


def layer_names(raw: bytes, name: str) -> list[str]:
    """Of a GeoPackage's tables, or a KML file's folders."""
    with _calling(name) as pyogrio:
        return [str(layer) for layer, _ in pyogrio.list_layers(raw)]


def read_table(raw: bytes, name: str, layer: int, title: str) -> Layer:
    """One of a GeoPackage's. A view is a program, which may never end."""
    with _calling(name) as pyogrio:
        (views,) = pyogrio.raw.read(raw, sql="SELECT name FROM sqlite_master WHERE type = 'view'")[
            3
        ] or [[]]
    if title.lower() in map(str.lower, views):
        raise Unsuitable(f"{title} in {name} is a view, which is not read: save it as a table.")
    return read_layer(raw, name, layer)


def read_layer(raw: bytes, name: str, layer: int = 0, encoding: str | None = None) -> Layer:
    """One layer, by its number."""
    with _calling(name) as pyogrio:
        import pyarrow as pa

        batches, rows, size = [], 0, 0
        with pyogrio.raw.open_arrow(
            raw, layer=layer, encoding=encoding, use_pyarrow=True, batch_size=4096
        ) as (about, reader):
            for batch in reader:
                batches.append(batch)
                limits.check_rows(name, rows := rows + len(batch))
                limits.check_bytes(name, size := size + batch.nbytes)
            table = pa.Table.from_batches(batches, reader.schema)
        is_undefined = "undefined" in str(about["crs"]).lower()  # a GeoPackage's word for none
        crs = None if is_undefined else about["crs"]
        geometry = about["geometry_name"] or "wkb_geometry"
        try:
            return from_arrow(table, geometry, crs)
        except NotImplementedError:  # arcs, which only the slower call turns into lines
            lines = pyogrio.raw.read(raw, layer=layer, columns=[])[2]
            properties = from_arrow(table.drop_columns(geometry), None, crs).properties
            return Layer(properties, from_wkb(list(lines)), crs)


def read_kml(raw: bytes, name: str) -> Layer:
    """All folders as one layer, with the folder's name as a property."""
    properties, geometries = [], []
    for number, folder in enumerate(layer_names(raw, name)):
        layer = read_layer(raw, name, number)
        properties += [{"folder": folder} | own for own in layer.properties]
        geometries += layer.geometries or [None] * len(layer.properties)
    return Layer(properties, geometries)


def read_sequence(text: str, name: str) -> Layer:
    """GeoJSON with one feature on each line, or after each record separator."""
    records = text.split("\x1e" if text.lstrip(" \t\n").startswith("\x1e") else "\n")
    count = sum(bool(record.strip()) for record in records)
    limits.check_rows(name, count)
    layer = read_layer(text.strip(" \t\n").encode(errors="replace"), name)
    if len(layer.properties) != count:  # GDAL passes over what it cannot parse
        raise InputError(
            f"{name} has {count:,} lines, but {len(layer.properties):,} whole features: it is "
            "damaged or cut short. Download it again, or remove the broken lines."
        )
    return Layer(layer.properties, layer.geometries)  # GDAL says WGS 84 whatever the numbers are


def _check_whole(files: dict[str, bytes], name: str) -> None:
    """GDAL gives what there is of a file that is cut short, and says nothing."""
    records, start, length = struct.unpack("<4xIHH", files[".dbf"][:12].ljust(12))
    stated = {end: 2 * int.from_bytes(files[end][24:28]) for end in (".shp", ".shx")}
    for ending, size in (stated | {".dbf": start + records * length}).items():
        if len(files[ending]) < size:
            raise InputError(f"{name} is damaged, as its {ending} is cut short: copy it again.")
    if records != (stated[".shx"] - 100) // 8:
        raise InputError(f"{name} is damaged, as its .dbf belongs to other shapes: copy it again.")


def read_shapefile(member: Member, encoding: str | None, note: Note) -> Layer:
    """With the files that belong to it."""
    for ending in {".shx", ".dbf"} - member.sidecars.keys():
        raise InputError(
            f"{member.name} lacks its {ending} file: keep a shapefile's files together."
        )
    files = {".shp": member.read()} | {end: read() for end, read in member.sidecars.items()}
    table = files[".dbf"]
    _check_whole(files, member.name)
    if not (encoding or ".cpg" in files):
        try:
            table[int.from_bytes(table[8:10], "little") :].decode()
            encoding = "UTF-8"
        except UnicodeDecodeError:
            if table[29:30] in (b"\0", b"\x57"):  # else the table names its code page
                encoding = "CP1252"
                note(f"Assumed that {member.name} is Windows-1252, as it has no .cpg (--encoding).")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for ending, content in files.items():
            archive.writestr(f"layer{ending}", content)
    return read_layer(packed.getvalue(), member.name, encoding=encoding)
