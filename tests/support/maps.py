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
    """Return a shape, given in metres around the origin, in another coordinate system."""
    transformer = _transformer(_LOCAL, crs, always_xy=True)
    return shapely.transform(
        shape, lambda xy: np.column_stack(transformer.transform(*xy.T.tolist()))
    )


def lon_lat(x, y):
    """Return the longitude and latitude of a point in metres around the origin."""
    return on_earth(shapely.Point(x, y)).coords[0]


def features(items, crs="EPSG:4326"):
    """Return GeoJSON features. `items` are pairs of a shape in metres and its properties."""
    return [
        {
            "type": "Feature",
            "geometry": on_earth(shape, crs).__geo_interface__,
            "properties": properties,
        }
        for shape, properties in items
    ]


def geojson(items):
    """Return a GeoJSON file of the items."""
    return json.dumps({"type": "FeatureCollection", "features": features(items)}).encode()


def zipped(files):
    """Return a zip of the contents, which are given by name."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _table(items, crs):
    names = dict.fromkeys(
        name for _, properties in items for name in properties if properties[name] is not None
    )
    columns = {name: [properties.get(name) for _, properties in items] for name in names}
    wkb = [shape if isinstance(shape, bytes) else on_earth(shape, crs).wkb for shape, _ in items]
    return pa.table(columns | {"geometry": wkb})


def by_gdal(path, items, crs=UTM, kind="Unknown", **more):
    """Write the items in the format that the path's ending names, and return the bytes."""
    import pyogrio.raw

    table = _table(items, crs)
    pyogrio.raw.write_arrow(
        table, path, geometry_name="geometry", geometry_type=kind, crs=crs, **more
    )
    return path.read_bytes()


def shapefile(folder, items, crs=UTM, name="map", **more):
    """Write a shapefile, and return its files' bytes by name."""
    by_gdal(folder / f"{name}.shp", items, crs, items[0][0].geom_type, **more)
    return {file.name: file.read_bytes() for file in sorted(folder.glob(f"{name}.*"))}


def geoparquet(items, crs=UTM):
    """Return a GeoParquet file of the items."""
    column_metadata = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
    geo = json.dumps({"primary_column": "geometry", "columns": {"geometry": column_metadata}})
    file = io.BytesIO()
    pyarrow.parquet.write_table(_table(items, crs).replace_schema_metadata({"geo": geo}), file)
    return file.getvalue()


def kml(items):
    """Return KML with each item in a folder of its own."""
    placemarks = []
    for number, (shape, properties) in enumerate(items):
        points = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(on_earth(shape)))
        inner = f"<coordinates>{points}</coordinates>"
        if shape.geom_type == "Polygon":
            inner = f"<outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs>"
        data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in properties.items())
        placemarks.append(
            f"<Folder><name>F{number}</name><Placemark><ExtendedData>{data}</ExtendedData>"
            f"<{shape.geom_type}>{inner}</{shape.geom_type}></Placemark></Folder>"
        )
    document = f"<Document>{''.join(placemarks)}</Document>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>'.encode()


def sheet(west, south, east, north, z, cells=1):
    """Return the triangles of a surface. `z` is a height, or a function of x and y."""
    x, y = np.meshgrid(np.linspace(west, east, cells + 1), np.linspace(south, north, cells + 1))
    grid = np.stack([x, y, z(x, y) if callable(z) else np.full(x.shape, float(z))], axis=2)
    south_west = grid[:-1, :-1]
    south_east = grid[:-1, 1:]
    north_east = grid[1:, 1:]
    north_west = grid[1:, :-1]
    halves = [(south_west, south_east, north_east), (south_west, north_east, north_west)]
    return np.concatenate([np.stack(corners, axis=2).reshape(-1, 3, 3) for corners in halves])


def box(west, south, east, north, bottom, top):
    """Return the triangles of a block's roof and walls, and of its underside if that is above 0."""
    return block_triangles(Block(shapely.box(west, south, east, north), bottom, top))


def write_scene(folder, shapes, *, welded=True):
    """Write a concrete scene with a shape for each array of triangles, and return its path."""
    elements = []
    for number, triangles in enumerate(shapes):
        vertices = triangles.reshape(-1, 3)
        faces = np.arange(triangles.size // 3)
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
