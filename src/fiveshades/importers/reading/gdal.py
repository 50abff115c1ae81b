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
from fiveshades.importers.reading.containers import ContainedFile
from fiveshades.importers.reading.layers import Layer, from_arrow, from_wkb
from fiveshades.importers.reading.messages import Note, UnsuitableSourceError
from fiveshades.storage import is_utf8

DRIVERS = {"ESRI Shapefile", "GPKG", "LIBKML", "GeoJSONSeq"}
# A geometry's `crs` may be a link, which even these drivers would fetch. With this unusable address
# as GDAL's proxy, every request fails.
_NO_PROXY_AT_ALL = "disabled://"
# A .dbf names its code page in this byte. The values 0 and 0x57 ("ANSI") leave it open.
_DBF_LANGUAGE_BYTE = 29
_OPEN_LANGUAGES = (0, 0x57)


@cache
def _pyogrio() -> Any:
    """Return pyogrio, with only `DRIVERS` registered and with no way to the network."""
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
def _calling_gdal(name: str) -> Iterator[Any]:
    """Yield pyogrio, and turn its errors into an `InputError` about the file `name`."""
    pyogrio = _pyogrio()
    # Hosts in these variables would bypass the unusable proxy, so they are unset for the call.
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
    """Return the names of a GeoPackage's tables, or of a KML file's folders."""
    with _calling_gdal(name) as pyogrio:
        return [str(layer) for layer, _ in pyogrio.list_layers(raw)]


def read_geopackage_table(raw: bytes, name: str, layer: int, title: str) -> Layer:
    """Return a table of a GeoPackage. A view is refused, since its query may never end."""
    with _calling_gdal(name) as pyogrio:
        *_, columns = pyogrio.raw.read(
            raw, sql="SELECT name FROM sqlite_master WHERE type = 'view'"
        )
    views = columns[0] if columns else []
    if title.lower() in map(str.lower, views):
        raise UnsuitableSourceError(
            f"{title} in {name} is a view, which is not read: save it as a table."
        )
    return read_layer(raw, name, layer)


def read_layer(raw: bytes, name: str, layer: int = 0, encoding: str | None = None) -> Layer:
    """Return one layer of a file, by its number."""
    with _calling_gdal(name) as pyogrio:
        import pyarrow as pa

        batches = []
        rows = 0
        size = 0
        with pyogrio.raw.open_arrow(
            raw, layer=layer, encoding=encoding, use_pyarrow=True, batch_size=4096
        ) as (metadata, reader):
            for batch in reader:
                batches.append(batch)
                rows += len(batch)
                size += batch.nbytes
                limits.check_rows(name, rows)
                limits.check_bytes(name, size)
            table = pa.Table.from_batches(batches, reader.schema)
        is_undefined = "undefined" in str(metadata["crs"]).lower()  # a GeoPackage's word for none
        crs = None if is_undefined else metadata["crs"]
        geometry = metadata["geometry_name"] or "wkb_geometry"
        try:
            return from_arrow(table, geometry, crs)
        except NotImplementedError:  # arcs, which only the slower call turns into lines
            _, _, lines, _ = pyogrio.raw.read(raw, layer=layer, columns=[])
            properties = from_arrow(table.drop_columns(geometry), None, crs).properties
            return Layer(properties, from_wkb(list(lines)), crs)


def read_kml(raw: bytes, name: str) -> Layer:
    """Return all of a KML file's folders as one layer, with the folder's name as a property."""
    properties = []
    geometries = []
    for number, folder in enumerate(layer_names(raw, name)):
        layer = read_layer(raw, name, number)
        properties += [{"folder": folder} | record for record in layer.properties]
        geometries += layer.geometries or [None] * len(layer.properties)
    return Layer(properties, geometries)


def read_sequence(text: str, name: str) -> Layer:
    """Return GeoJSON that has a feature on each line, or after each record separator."""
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


def _check_complete(files: dict[str, bytes], name: str) -> None:
    """Refuse a shapefile that is cut short, of which GDAL would silently give a part."""
    records, header_bytes, record_bytes = struct.unpack("<4xIHH", files[".dbf"][:12].ljust(12))
    # The .shp and the .shx state their own length, in 16-bit words.
    stated_bytes = {ending: 2 * int.from_bytes(files[ending][24:28]) for ending in (".shp", ".shx")}
    stated_bytes[".dbf"] = header_bytes + records * record_bytes
    for ending, size in stated_bytes.items():
        if len(files[ending]) < size:
            raise InputError(f"{name} is damaged, as its {ending} is cut short: copy it again.")
    shapes = (stated_bytes[".shx"] - 100) // 8  # a header of 100 bytes, and 8 for each shape
    if records != shapes:
        raise InputError(f"{name} is damaged, as its .dbf belongs to other shapes: copy it again.")


def _dbf_encoding(dbf: bytes, name: str, note: Note) -> str | None:
    """Return the encoding of a .dbf that has no .cpg, or None if GDAL will find it in the file."""
    header_bytes = int.from_bytes(dbf[8:10], "little")
    if is_utf8(dbf[header_bytes:]):
        return "UTF-8"
    if len(dbf) > _DBF_LANGUAGE_BYTE and dbf[_DBF_LANGUAGE_BYTE] in _OPEN_LANGUAGES:
        note(f"Assumed that {name} is Windows-1252, as it has no .cpg (--encoding).")
        return "CP1252"
    return None


def read_shapefile(shapefile: ContainedFile, encoding: str | None, note: Note) -> Layer:
    """Return the layer of a .shp and of the files that belong to it."""
    for ending in (".shx", ".dbf"):
        if ending not in shapefile.sidecars:
            raise InputError(
                f"{shapefile.name} lacks its {ending} file: keep a shapefile's files together."
            )
    files = {".shp": shapefile.read()}
    files |= {ending: read() for ending, read in shapefile.sidecars.items()}
    _check_complete(files, shapefile.name)
    if not (encoding or ".cpg" in files):
        encoding = _dbf_encoding(files[".dbf"], shapefile.name, note)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for ending, content in files.items():
            archive.writestr(f"layer{ending}", content)
    return read_layer(packed.getvalue(), shapefile.name, encoding=encoding)
