"""A map's layer, or a list of JSON records, as a table of rows."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from fiveshades.importers.reading.columns import GEOMETRY
from fiveshades.importers.reading.layers import Layer
from fiveshades.importers.reading.sheets import RawTable
from fiveshades.importers.reading.text import tidy


def _leaves(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """Yield the path, the key and the value of each leaf of a nested record.

    A GeoJSON geometry counts as one leaf.
    """
    for key, value in record.items():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(inner, dict) and "coordinates" not in inner:
            yield from _leaves(inner, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(key), value


def _flattened(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return records with no nesting. A nested value keeps its own key, unless another has it."""
    if not any(isinstance(value, dict | list) for record in records for value in record.values()):
        return records
    keys = {path: key for record in records for path, key, _ in _leaves(record)}
    uses = Counter(keys.values())
    return [
        {key if uses[key] == 1 else path: value for path, key, value in _leaves(record)}
        for record in records
    ]


def unwrapped(layer: Layer) -> Layer:
    """Return the records of a JSON object such as {"result": [...]}, or else the layer itself."""
    if layer.geometries is not None or len(layer.properties) != 1:
        return layer
    lists = [value for value in layer.properties[0].values() if isinstance(value, list)]
    if (
        len(lists) == 1
        and len(lists[0]) > 1
        and all(isinstance(record, dict) for record in lists[0])
    ):
        return Layer(lists[0], None)
    return layer


def _point_cells(layer: Layer) -> list[list[float | None]] | None:
    """Return each feature's two coordinates, or None if no feature is a single point."""
    shapes = np.array(layer.geometries or [], object)
    is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    if not is_point.any():
        return None
    cells: list[list[float | None]] = [[None, None] for _ in shapes]
    coordinates = shapely.get_coordinates(shapes[is_point])
    for feature, xy in zip(np.flatnonzero(is_point), coordinates, strict=True):
        cells[feature] = xy.tolist()
    return cells


def _as_cell(value: Any) -> Any:
    return ";".join(map(str, value)) if isinstance(value, list) else value


def layer_table(layer: Layer) -> RawTable:
    """Return a layer as a table. If it has points, they are its first two columns, `GEOMETRY`."""
    records = _flattened(layer.properties)
    keys = list(dict.fromkeys(key for record in records for key in record))
    header = list(map(tidy, keys))
    rows = ([_as_cell(record.get(key)) for key in keys] for record in records)
    if points := _point_cells(layer):
        header = [*GEOMETRY, *header]
        rows = ([*point, *row] for point, row in zip(points, rows, strict=True))
    return RawTable(header, enumerate(rows, 1), layer.crs)
