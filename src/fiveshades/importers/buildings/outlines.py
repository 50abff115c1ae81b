"""The areas in a map file of any format, in longitude and latitude, each with its tags."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.buildings.tags import Tags, tags_of
from fiveshades.importers.reading import (
    MAX_COLUMNS,
    MAX_DEPTH,
    Content,
    Layer,
    Note,
    RawTable,
    Sheet,
    SourceSpec,
    UnsuitableSourceError,
    are_degrees,
    find_table,
    from_wkb,
    geometry_of,
    plain,
    read_source,
    report_drop,
    tidy,
    to_lon_lat,
)

_FORMATS = "OpenStreetMap, GeoJSON, a shapefile, a GeoPackage, GeoParquet, KML, or a CSV with WKT"
_BUILDING_LAYER_NAMES = "building|batiment|gebaude|edifici"
_WKT_COLUMNS = ("geometry", "wkt", "geom", "thegeom", "geoshape", "shape", "polygon", "footprint")
_AREA_DIMENSIONS = 2


class Outline(NamedTuple):
    """An area of a map, which may be a building."""

    area: Any  # Shapely's geometry, in longitude and latitude
    tags: Tags


def _geometry_in_cell(cell: object) -> Any:
    """Return the geometry in a cell of WKT, GeoJSON or PostGIS's hexadecimal WKB, or else None."""
    text = tidy(cell)
    with np.errstate(all="ignore"), suppress(NotImplementedError, ValueError, RecursionError):
        if text.startswith("{"):
            return geometry_of(json.loads(text))
        if re.match("0[01]", text):  # WKB begins with its byte order
            return from_wkb([bytes.fromhex(text)])[0]
        # Collections that nest too deep would overflow the stack of GEOS.
        if text.upper().count("COLLECTION") <= MAX_DEPTH:
            _, _, wkt = text.rpartition(";")  # after any SRID=4326;
            return shapely.from_wkt(wkt, on_invalid="fix")
    return None


def _names_geometry_column(row: list[str]) -> bool:
    return any(plain(name) in _WKT_COLUMNS for name in row[:MAX_COLUMNS])


def _sheet_as_layer(sheet: Sheet) -> Layer:
    """Return a sheet's rows as a layer without geometries. It is empty if no column has any."""
    table = find_table(sheet, _names_geometry_column)
    if not isinstance(table, RawTable):
        return Layer([], None)
    return Layer([dict(zip(table.header, row, strict=False)) for _, row in table.rows], None)


def _with_geometries_from_column(layer: Layer) -> Layer:
    """Return a layer whose geometries are taken out of the column that has them as text."""
    records = [{plain(key): value for key, value in row.items()} for row in layer.properties]
    geometries = []
    for record in records:
        column = next((key for key in _WKT_COLUMNS if key in record), None)
        geometries.append(_geometry_in_cell(record.pop(column) if column else None))
    return Layer(records, geometries, layer.crs)


def _as_layer_of_areas(content: Content, name: str) -> Layer:
    """Return a file's content as a layer that has areas, or raise `UnsuitableSourceError`."""
    layer = _sheet_as_layer(content) if isinstance(content, Sheet) else content
    if layer.geometries is None:
        layer = _with_geometries_from_column(layer)
    dimensions = shapely.get_dimensions(np.array(layer.geometries, object))
    if not (dimensions == _AREA_DIMENSIONS).any():
        raise UnsuitableSourceError(
            f"{name} has no building outlines. Give {_FORMATS}, of an area with buildings."
        )
    return layer


def read_building_layers(path: Path, names: Sequence[str], note: Note) -> list[Layer]:
    """Return the named layers of a file, or by default those that seem to hold its buildings."""
    wanted = SourceSpec("--buildings-layer", _FORMATS, _as_layer_of_areas, _BUILDING_LAYER_NAMES)
    return list(read_source(path, wanted, names, None, note).values())


def outlines_in(
    layer: Layer, crs: str | None, file_name: str, keep_going: bool, note: Note
) -> list[Outline]:
    """Return a layer's well-formed areas. `crs` overrides the layer's own coordinate system."""
    shapes = np.array(layer.geometries, object)
    dimensions = shapely.get_dimensions(shapes)
    with np.errstate(all="ignore"):
        perimeter = shapely.length(shapes)
    is_area = (dimensions == _AREA_DIMENSIONS) & (perimeter > 0) & np.isfinite(perimeter)
    points_and_lines = int(np.isin(dimensions, (0, 1)).sum())
    if points_and_lines:
        note(f"Dropped {points_and_lines:,} points and lines.")
    candidates = len(shapes) - points_and_lines
    broken = candidates - int(is_area.sum())
    what = "outlines that are missing, not closed, or cut off by the extract"
    report_drop(broken, candidates, what, "Export it again", keep_going, note)

    areas = shapely.force_2d(shapes[is_area])
    system = crs or layer.crs
    if system:
        areas = shapely.transform(areas, lambda xy: to_lon_lat(xy, system))
    if not are_degrees(shapely.get_coordinates(areas)):
        raise InputError(
            f"{file_name} is not in {'that system' if system else 'longitude and latitude'}: name "
            "its own, as in --buildings-crs EPSG:25833."
        )
    return [
        Outline(area, tags_of(layer.properties[index]))
        for area, index in zip(areas, np.flatnonzero(is_area), strict=True)
    ]
