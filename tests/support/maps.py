"""Small maps and scenes in the formats that users bring, written by their own libraries."""

import io
import json
import zipfile
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyproj
import shapely

from fiveshades.geometry import Mesh
from fiveshades.importers.buildings.blocks import Block
from fiveshades.importers.buildings.extrusion import block_triangles

ORIGIN = (45.0, 12.0)
UTM = "EPSG:32633"  # whose grid is turned by 2.1 degrees at the origin
_LOCAL = f"+proj=aeqd +lat_0={ORIGIN[0]} +lon_0={ORIGIN[1]} +ellps=WGS84"
_transformer = cache(pyproj.Transformer.from_crs)


def on_earth(shape, crs="EPSG:4326"):
    """A shape in metres around the origin, in another system."""
    transformer = _transformer(_LOCAL, crs, always_xy=True)
    return shapely.transform(
        shape, lambda xy: np.column_stack(transformer.transform(*xy.T.tolist()))
    )


def lon_lat(x, y):
    return on_earth(shapely.Point(x, y)).coords[0]


def features(items, crs="EPSG:4326"):
    """`items` are pairs of a shape in metres and its properties."""
    return [
        {"type": "Feature", "geometry": on_earth(s, crs).__geo_interface__, "properties": own}
        for s, own in items
    ]


def geojson(items):
    return json.dumps({"type": "FeatureCollection", "features": features(items)}).encode()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _table(items, crs):
    names = dict.fromkeys(name for _, own in items for name in own if own[name] is not None)
    columns = {name: [own.get(name) for _, own in items] for name in names}
    wkb = [s if isinstance(s, bytes) else on_earth(s, crs).wkb for s, _ in items]
    return pa.table(columns | {"geometry": wkb})


def by_gdal(path, items, crs=UTM, kind="Unknown", **more):
    import pyogrio.raw

    table = _table(items, crs)
    pyogrio.raw.write_arrow(
        table, path, geometry_name="geometry", geometry_type=kind, crs=crs, **more
    )
    return path.read_bytes()


def shapefile(folder, items, crs=UTM, name="map", **more):
    """Its files, by name."""
    by_gdal(folder / f"{name}.shp", items, crs, items[0][0].geom_type, **more)
    return {file.name: file.read_bytes() for file in sorted(folder.glob(f"{name}.*"))}


def geoparquet(items, crs=UTM):
    about = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
    geo = json.dumps({"primary_column": "geometry", "columns": {"geometry": about}})
    file = io.BytesIO()
    pyarrow.parquet.write_table(_table(items, crs).replace_schema_metadata({"geo": geo}), file)
    return file.getvalue()


def kml(items):
    """Each item in a folder of its own."""
    marks = []
    for number, (shape, own) in enumerate(items):
        points = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(on_earth(shape)))
        inner = f"<coordinates>{points}</coordinates>"
        if shape.geom_type == "Polygon":
            inner = f"<outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs>"
        data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in own.items())
        marks.append(
            f"<Folder><name>F{number}</name><Placemark><ExtendedData>{data}</ExtendedData>"
            f"<{shape.geom_type}>{inner}</{shape.geom_type}></Placemark></Folder>"
        )
    document = f"<Document>{''.join(marks)}</Document>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>'.encode()


def sheet(west, south, east, north, z, cells=1):
    """Triangles of a surface. `z` is a height, or a function of x and y."""
    x, y = np.meshgrid(np.linspace(west, east, cells + 1), np.linspace(south, north, cells + 1))
    grid = np.stack([x, y, z(x, y) if callable(z) else np.full(x.shape, float(z))], axis=2)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.concatenate([np.stack(t, axis=2).reshape(-1, 3, 3) for t in ((a, b, c), (a, c, d))])


def box(west, south, east, north, bottom, top):
    """Triangles of a block's roof and walls, and of its underside if that is above 0."""
    return block_triangles(Block(shapely.box(west, south, east, north), bottom, top))


def write_scene(folder, shapes, *, welded=True):
    """A concrete scene with a shape for each array of triangles."""
    elements = []
    for number, triangles in enumerate(shapes):
        vertices, faces = triangles.reshape(-1, 3), np.arange(triangles.size // 3)
        if welded:
            vertices, faces = np.unique(vertices, axis=0, return_inverse=True)
        (folder / f"{number}.ply").write_bytes(Mesh(vertices, faces.reshape(-1, 3)).as_ply())
        elements.append(
            f'<shape type="ply"><string name="filename" value="{number}.ply"/><boolean '
            'name="face_normals" value="true"/><ref id="mat-itu_concrete" name="bsdf"/></shape>'
        )
    (folder / "scene.xml").write_text(
        f'<scene version="2.1.0"><bsdf type="diffuse" id="mat-itu_concrete"/>{"".join(elements)}'
        "</scene>"
    )
    return str(folder / "scene.xml")
