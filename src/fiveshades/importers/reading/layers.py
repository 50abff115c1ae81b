"""Features with their properties, as GeoJSON and GeoParquet hold them."""

import io
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.reading import limits


@dataclass(frozen=True)
class Layer:
    """A map's features or a list of records, in the file's order."""

    properties: list[dict[str, Any]]
    # Shapely's geometry of each feature, or None if it has none. A plain table has no list at all.
    geometries: list[Any] | None
    crs: str | None = None


def check_json(text: str, name: str) -> None:
    """Refuse JSON that nests too deep, before it is parsed."""
    without_strings = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode("ascii", "ignore")
    other_bytes = bytes(set(range(256)) - set(b"[]{}"))
    brackets = np.frombuffer(without_strings.translate(None, other_bytes), "u1")
    depth = 0
    for chunk in np.array_split(brackets, len(brackets) // 2**22 + 1):
        depths = depth + np.cumsum(np.where(np.isin(chunk, list(b"[{")), 1, -1))
        limits.check_depth(name, depths.max(initial=0))
        depth = depths[-1] if len(chunk) else depth


def parse_json(text: str, name: str) -> tuple[Any, bool]:
    """Return the first JSON value in a text, and whether more follow."""
    check_json(text, name)
    body = text.lstrip(" \t\n\x1e")
    try:
        content, end = json.JSONDecoder(strict=False).raw_decode(text, len(text) - len(body))
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}): export it again.") from error
    return content, bool(text[end:].strip())


def geometry_of(content: Any) -> Any:
    """Return a GeoJSON geometry as Shapely's, or None if it is damaged."""
    try:
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(content)
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        OverflowError,
        shapely.errors.ShapelyError,
    ):
        return None


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    identifier = {"id": feature["id"]} if "id" in feature else {}
    return identifier | dict(feature.get("properties") or {})


def _geojson_crs(content: dict[str, Any]) -> str | None:
    """Return the coordinate system that older GeoJSON states in its `crs` member."""
    system = (content.get("crs") or {}).get("properties") or {}
    if system.get("name"):
        return str(system["name"])
    return f"EPSG:{system['code']}" if "code" in system else None


def from_json(content: Any, name: str) -> Layer:
    """Return parsed GeoJSON, or a list of plain records, as a layer."""
    if isinstance(content, list):
        content = {"features": content}
    other_format = {"Topology": "TopoJSON", "CityJSON": "CityJSON"}.get(str(content.get("type")))
    if other_format or "geometryType" in content or "spatialReference" in content:
        raise InputError(
            f"{name} is {other_format or 'Esri JSON'}, which is not read: export it as GeoJSON."
        )
    try:
        features = content.get("features", [content])
        if "coordinates" in content and "type" in content:
            features = [{"geometry": content}]
        limits.check_rows(name, len(features))
        if not any("geometry" in feature for feature in features):
            return Layer([dict(feature) for feature in features], None)
        return Layer(
            [_properties(feature) for feature in features],
            [geometry_of(feature.get("geometry")) for feature in features],
            _geojson_crs(content),
        )
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is not GeoJSON: export it as a FeatureCollection.") from error


def from_wkb(shapes: list[bytes | None]) -> list[Any]:
    """Return Shapely's geometries, with None for a damaged one.

    A curve raises `NotImplementedError`.
    """
    # GEOS follows collections within collections until its stack overflows, so a shape that begins
    # with `MAX_DEPTH` headers (byte order, type and count: 9 bytes) counts as damaged.
    nested = re.compile(rb"(?s)(?:[\x00\x01].{8}){%d}" % limits.MAX_DEPTH)
    safe = [None if shape and nested.match(shape) else shape for shape in shapes]
    with np.errstate(all="ignore"):
        return list(shapely.from_wkb(np.array(safe, object), on_invalid="fix"))


def from_arrow(table: Any, geometry: str | None, crs: str | None) -> Layer:
    """Return an Arrow table, whose column `geometry` is WKB, as a layer."""
    import pyarrow as pa

    # No reader needs a time, and Python cannot hold every one.
    names = [
        field.name
        for field in table.schema
        if field.name != geometry and not pa.types.is_temporal(field.type)
    ]
    properties = table.select(names).to_pylist() if names else [{} for _ in range(len(table))]
    if geometry not in table.column_names:
        return Layer(properties, None, crs)
    return Layer(properties, from_wkb(table[geometry].to_pylist()), crs)


def _read_within_limits(file: Any, name: str) -> Any:
    """Return a Parquet file as an Arrow table, and stop as soon as that is past a limit."""
    import pyarrow as pa

    limits.check_rows(name, file.metadata.num_rows)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_bytes(name, sum(group.total_byte_size for group in groups))
    batches = []
    size = 0
    # Parquet stores a repeated value once, however large, so the size is checked in small batches.
    for batch in file.iter_batches(256):
        batches.append(batch)
        size += batch.nbytes
        limits.check_bytes(name, size)
    return pa.Table.from_batches(batches, file.schema_arrow)


def from_parquet(raw: bytes, name: str) -> Layer:
    """Return GeoParquet, or any other Parquet table, as a layer."""
    import pyarrow as pa
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        table = _read_within_limits(file, name)
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        geometry = geo.get("primary_column", "geometry")
        column_metadata = geo.get("columns", {}).get(geometry, {})
        if column_metadata.get("encoding", "WKB") != "WKB":
            raise InputError(
                f"{name} has GeoArrow geometries, which are not read: save it with WKB."
            )
        is_wkb = geometry in table.column_names and "string" not in str(table[geometry].type)
        crs = column_metadata.get("crs")
        crs = json.dumps(crs) if isinstance(crs, dict) else crs
        return from_arrow(table, geometry if is_wkb else None, crs and str(crs))
    except InputError:
        raise
    except (
        pa.ArrowException,
        OSError,
        ValueError,
        TypeError,
        AttributeError,
        NotImplementedError,
    ) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}): export it again.") from error
