"""A site list as one table, whatever its format."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from fiveshades.basics import InputError
from fiveshades.importers.reading import (
    Content,
    Layer,
    Note,
    Table,
    Unsuitable,
    Wanted,
    find_table,
    read_source,
    tidy,
)
from fiveshades.importers.sites.columns import is_header

_FORMATS = "CSV, TSV, xlsx, GeoJSON, a shapefile, a GeoPackage, Parquet or KML"
GEOMETRY = ("geometry longitude", "geometry latitude")  # the columns that a point becomes


class Layout(NamedTuple):
    """How a kind of list's header is known, and the flags that its messages name."""

    is_header: Callable[[list[str]], bool]
    layer_flag: str = "--sites-layer"
    column_flag: str = "--column"


def _layer_table(layer: Layer) -> Table:
    names = list(dict.fromkeys(name for own in layer.properties for name in own))
    points: list[list[float | None]] = [[] for _ in layer.properties]
    shapes = np.array(layer.geometries or [], object)
    is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    if is_point.any():
        points = [[None, None] for _ in shapes]
        for n, xy in zip(
            np.flatnonzero(is_point), shapely.get_coordinates(shapes[is_point]), strict=True
        ):
            points[n] = xy.tolist()
    cells = ([own.get(name) for name in names] for own in layer.properties)
    rows = (
        [*point, *(";".join(map(str, v)) if isinstance(v, list) else v for v in row)]
        for point, row in zip(points, cells, strict=True)
    )
    header = [*GEOMETRY * bool(is_point.any()), *map(tidy, names)]
    return Table(header, enumerate(rows, 1), layer.crs)


def _as_table(chosen: dict[str, str], layout: Layout, content: Content, name: str) -> Table:
    names_position, flag = layout.is_header, layout.column_flag
    table = (
        _layer_table(content) if isinstance(content, Layer) else find_table(content, names_position)
    )
    if isinstance(table, Table) and names_position(table.header):
        # A layer's system is that of its points, and not of columns beside them.
        has_points = (
            "geometry longitude" in table.header and not {"lat", "latlon", "lonlat"} & chosen.keys()
        )
        return table if has_points else Table(table.header, table.rows)
    first = table.header if isinstance(table, Table) else table
    raise Unsuitable(
        f"{name} has no points, and no header that names coordinates (its first row is "
        f"{', '.join(first)[:200]}). Name them with {flag} lat=NAME {flag} lon=NAME, with "
        "x= and y= for scene metres, or with latlon= or lonlat= for a single column."
    )


def _joined(tables: dict[str, Table], path: Path) -> Table:
    """Several layers as one, with a column `layer` that names each row's."""
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    if any((table.header, table.crs) != (first.header, first.crs) for table in tables.values()):
        raise InputError(
            f"Those layers of {path} differ in columns or system: name only like ones."
        )
    rows = ((line, [name, *row]) for name, table in tables.items() for line, row in table.rows)
    return Table(["layer", *first.header], rows, first.crs)


def read_list(
    path: Path,
    chosen: dict[str, str],
    layers: Sequence[str],
    encoding: str | None,
    note: Note,
    layout: Layout | None = None,
) -> Table:
    """`chosen` has the user's names of columns, by kind. The layout is by default that of sites."""
    layout = layout or Layout(partial(is_header, chosen=chosen))
    wanted = Wanted(layout.layer_flag, _FORMATS, partial(_as_table, chosen, layout))
    return _joined(read_source(path, wanted, layers, encoding, note), path)
