"""Every format gives the same buildings and sites, and no file gets past the limits."""

import bz2
import gzip
import http.server
import io
import json
import lzma
import sqlite3
import struct
import tarfile
import threading
from contextlib import closing

import numpy as np
import pytest
import shapely

import maps
from fiveshades.basics import InputError
from fiveshades.importers.buildings import FootprintReading, make_blocks, read_footprints
from fiveshades.importers.reading import gdal, limits
from fiveshades.importers.sites import SiteListOptions, read_sites

HOUSES = [
    (shapely.box(-60, 10, -30, 30), {"height": 21.5}),
    (shapely.box(20, -50, 60, -20), {"height": None, "levels": 4}),
]
MASTS = [
    (shapely.Point(80, -40), {"operator": "Öst Tele", "height": 30.5}),
    (shapely.Point(-20, 90), {"operator": "Юг", "height": 18.0}),
]
NOT_READ = "is not in a format that is read. Give .*GeoJSON, a shapefile, a GeoPackage"


def tarred(content):
    """Return a tar archive of one file, which is nearly all text."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        entry = tarfile.TarInfo("sites.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def sequence(items, before=""):
    return "".join(f"{before}{json.dumps(f)}\n" for f in maps.features(items)).encode()


def wkt_table(items):
    names = list(dict.fromkeys(name for _, properties in items for name in properties))
    rows = [
        [*(str(properties.get(n) or "") for n in names), maps.on_earth(s).wkt]
        for s, properties in items
    ]
    return "\n".join(";".join(row) for row in [[*names, "WKT"], *rows]).encode()


def zipped_shapefile(folder, items, leave_out=(), **more):
    files = maps.shapefile(folder, items, **more)
    kept = {f"city/{n.upper()}": c for n, c in files.items() if n[-3:] not in leave_out}
    return maps.zipped(kept | {"LICENCE.txt": "Open, to all", "__MACOSX/._map.shp": "\0\5"})


FORMATS = {
    "zipped shapefile": zipped_shapefile,
    "shapefile without .cpg": lambda folder, items: zipped_shapefile(folder, items, ["cpg"]),
    "GeoPackage": lambda folder, items: maps.by_gdal(folder / "map.gpkg", items),
    "GeoParquet": lambda _, items: maps.geoparquet(items),
    "KML": lambda _, items: maps.kml(items),
    "KMZ": lambda _, items: maps.zipped({"doc.kml": maps.kml(items), "a.png": b"\x89PNG"}),
    "lines, gzipped": lambda _, items: gzip.compress(sequence(items)),
    "record separators": lambda _, items: sequence(items, "\x1e"),
    "bzip2": lambda _, items: bz2.compress(maps.geojson(items)),
    "xz in a zip": lambda _, items: maps.zipped({"a.xz": lzma.compress(maps.geojson(items))}),
    "WKT": lambda _, items: wkt_table(items),
}


def stored(folder, content):
    (folder / "input").write_bytes(content)
    return folder / "input"


def blocks(path, notes=None, crs=None, **flags):
    """Return each block's west and south edge, area and height."""
    note = [] if notes is None else notes
    footprints = read_footprints(path, crs, note.append, FootprintReading(**flags))
    made = make_blocks(footprints, maps.ORIGIN, 15, note.append)
    return sorted((*np.round([*b.polygon.bounds[:2], b.polygon.area]), b.top_m) for b in made)


def sites(path, **flags):
    entries = read_sites(
        path, SiteListOptions(**flags), maps.ORIGIN, (-200, 200, -200, 200), [].append
    )
    return [(*np.round(entry.xy_m, 1), *entry.operators, entry.height_m) for entry in entries]


BLOCKS = [(-60, 10, 600, 21.5), (20, -50, 1200, 12)]
SITES = [(80, -40, "Öst Tele", 30.5), (-20, 90, "Юг", 18)]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_buildings(name, tmp_path):
    assert blocks(stored(tmp_path, FORMATS[name](tmp_path, HOUSES))) == BLOCKS


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_sites(name, tmp_path):
    assert sites(stored(tmp_path, FORMATS[name](tmp_path, MASTS))) == SITES


def test_a_shapefile_is_read_where_it_lies_and_needs_its_system(tmp_path):
    before = maps.shapefile(tmp_path, HOUSES)
    assert blocks(tmp_path / "map.shp") == blocks(tmp_path / "map.dbf") == BLOCKS
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
    (tmp_path / "map.prj").unlink()
    with pytest.raises(InputError, match="--buildings-crs"):
        blocks(tmp_path / "map.shp")
    assert blocks(tmp_path / "map.shp", crs=maps.UTM) == BLOCKS
    (tmp_path / "map.dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        blocks(tmp_path / "map.shp")


def test_a_shapefile_in_a_code_page(tmp_path):
    masts = [(MASTS[0][0], {"operator": "Łódź", "height": 9.0})]
    maps.shapefile(tmp_path, masts, encoding="CP1250")
    assert sites(tmp_path / "map.shp")[0][2] == "Łódź"
    (tmp_path / "map.cpg").unlink()
    assert sites(tmp_path / "map.shp", encoding="cp1250")[0][2] == "Łódź"


def test_a_shapefile_that_names_no_code_page_is_in_windows_1252(tmp_path):
    maps.shapefile(tmp_path, MASTS[:1], encoding="CP1252")
    (tmp_path / "map.cpg").unlink()
    assert sites(tmp_path / "map.shp") == SITES[:1]


@pytest.mark.parametrize("ending", ["shp", "dbf"])
def test_a_shapefile_that_is_cut_short_stops(ending, tmp_path):
    files = maps.shapefile(tmp_path, HOUSES * 5)
    (tmp_path / f"map.{ending}").write_bytes(files[f"map.{ending}"][:-150])
    with pytest.raises(InputError, match="damaged"):
        blocks(tmp_path / "map.shp")


@pytest.mark.filterwarnings("ignore:Registering non-standard")
def test_arcs_become_lines(tmp_path):
    x, y = maps.on_earth(shapely.Point(0, 0), maps.UTM).coords[0]
    ring = struct.pack("<BII6d", 1, 8, 3, x - 20, y, x + 20, y, x - 20, y)
    maps.by_gdal(tmp_path / "m.gpkg", [(struct.pack("<BII", 1, 10, 1) + ring, {"height": 9})])
    ((_, _, area, top),) = blocks(tmp_path / "m.gpkg")
    assert (area, top) == (pytest.approx(np.pi * 400, rel=0.01), 9)


def test_layers_are_chosen_by_what_they_hold_or_by_name(tmp_path):
    path = tmp_path / "city.gpkg"
    for layer, items in {"north": HOUSES[:1], "masts": MASTS, "south": HOUSES[1:]}.items():
        maps.by_gdal(path, items, layer=layer)
    assert sites(path) == SITES
    with pytest.raises(InputError, match=r"north, south\. Name one with --buildings-layer"):
        blocks(path)
    assert blocks(path, layers=["South"]) == BLOCKS[1:]
    assert blocks(path, layers=["north", "south"]) == BLOCKS
    maps.by_gdal(path, HOUSES[:1], layer="osm_buildings")
    assert blocks(path, notes := []) == BLOCKS[:1]
    assert "Took osm_buildings of the 4 parts" in notes[0]


def test_a_document_beside_a_list_is_passed_over_whatever_the_encoding(tmp_path):
    files = {"list": "x,y,operator\n1,2,Łódź\n".encode("cp1250"), "terms": b"%PDF-1.7\n%\x81\x83"}
    assert sites(stored(tmp_path, maps.zipped(files)), encoding="cp1250") == [(1, 2, "Łódź", None)]


def test_lists_in_one_zip_are_joined_on_request(tmp_path):
    path = stored(tmp_path, maps.zipped({"Red": "x,y\n1,2\n", "Blue": "x,y\n30,40\n"}))
    with pytest.raises(InputError, match="--sites-layer"):
        sites(path)
    joined = sites(path, layers=["red", "blue"], columns={"operator": "layer"})
    assert joined == [(30, 40, "Blue", None), (1, 2, "Red", None)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"%PDF-1.7", NOT_READ),
        (b"fgb\x03fgb\x00\x10\x04\x00\x00", NOT_READ),
        (b"7z\xbc\xaf\x27\x1c\x00\x04\x01", NOT_READ),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b">", NOT_READ),
        (tarred(b"x,y\n" + b"1,2\n" * 20_000), NOT_READ),
        (b"<!DOCTYPE html><html><body>404", NOT_READ),
        (b'<?xml version="1.0"?><!-- <osm> --><core:CityModel>', NOT_READ),
        (b'{"type": "Topology", "objects": {}}', "is TopoJSON"),
        (b'{"geometryType": "esriGeometryPolygon"}', "is Esri JSON"),
        (maps.zipped({"a.gdb/a1.gdbtable": ""}), NOT_READ),
        (maps.zipped({"a.csv": "x,y\n1,2\n" * 99})[:-30], "Cannot read"),
        (b"", "is empty"),
        (maps.zipped({"@": "x"}).replace(b"@", b"\0"), "is empty"),
        (sequence(HOUSES * 2)[:-40], "4 lines, but 3 whole features|damaged"),
        (b'{"elements": [], "remark": "runtime error: Query timed out"}', "incomplete"),
        (b'{"features": ' + b"[" * 5000, "nests over 64"),
        (b"<osm>" + b"<a>" * 5000, "nests over 64"),
        (b"<kml>" + b"<Folder>" * 5000, "nests over 64"),
        (b'<!DOCTYPE osm [<!ENTITY a "aa">]><osm>&a;</osm>', "entities"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x,y")))), "3 archives"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_refused(content, reason, tmp_path):
    for read in (blocks, sites):
        with pytest.raises(InputError, match=reason):
            read(stored(tmp_path, content))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda raw: maps.zipped({"a": raw})]
)
def test_the_limit_is_on_the_unpacked_size(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    assert len(sites(stored(tmp_path, pack(b"x,y\n" + b"1,2\n" * 2000)))) == 2000
    with pytest.raises(InputError, match="when unpacked, which is the limit"):
        sites(stored(tmp_path, pack(b"x,y\n" + b"1,2\n" * 30_000)))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_ROWS", b"x,y\n" + b"1,2\n" * 200),
        ("MAX_ROWS", b"x,y\r" + b"1,2\r" * 200),
        ("MAX_ROWS", maps.geoparquet(MASTS[:1] * 101)),
        ("MAX_VALUES", json.dumps([{"x": 1, "y": 2}] * 200).encode()),
        ("MAX_LINE", b"x,y\n1,2" + b"," * 200),
        ("MAX_MEMBERS", maps.zipped({str(n): "" for n in range(101)})),
    ],
    ids=range(6),
)
def test_the_other_limits(limit, content, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match=r"over 100 .* which is the limit"):
        sites(stored(tmp_path, content))


def test_a_geopackage_with_an_endless_view_is_refused(tmp_path):
    maps.by_gdal(tmp_path / "m.gpkg", MASTS)
    with closing(sqlite3.connect(tmp_path / "m.gpkg")) as database:
        database.executescript(
            "CREATE VIEW v AS WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n) "
            "SELECT x FROM n; INSERT INTO gpkg_contents (table_name, data_type) "
            "VALUES ('v', 'attributes')"
        )
    with pytest.raises(InputError, match="is a view"):
        sites(tmp_path / "m.gpkg", layers=["v"])
    assert sites(tmp_path / "m.gpkg") == SITES


def test_a_geopackage_that_is_being_edited_is_not_read_without_its_changes(tmp_path):
    maps.by_gdal(tmp_path / "m.gpkg", MASTS)
    with closing(sqlite3.connect(tmp_path / "m.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM m WHERE fid = 1")
        with pytest.raises(InputError, match="close the program"):
            sites(tmp_path / "m.gpkg")
    assert sites(tmp_path / "m.gpkg") == SITES[1:]


def test_no_file_makes_a_reader_open_a_url(tmp_path, monkeypatch):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            monkeypatch.setenv("no_proxy", "127.0.0.1")
            url = f"http://127.0.0.1:{server.server_port}/x"
            linked = maps.features(HOUSES)
            for feature in linked:
                feature["geometry"]["crs"] = {"type": "link", "properties": {"href": url}}
            lines = "\n".join(map(json.dumps, linked)).encode()
            assert blocks(stored(tmp_path, lines)) == BLOCKS
            link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink></Document>"
            with_link = maps.kml(HOUSES).replace(b"</Document>", link.encode())
            assert blocks(stored(tmp_path, with_link)) == BLOCKS
            virtual = (
                f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource>'
                "</OGRVRTLayer></OGRVRTDataSource>"
            ).encode()
            with pytest.raises(InputError, match=NOT_READ):
                blocks(stored(tmp_path, virtual))
            with pytest.raises(InputError, match="cannot be read"):
                gdal.read_layer(virtual, "past the check of its format")
        finally:
            server.shutdown()
    assert not asked
    assert gdal._pyogrio().list_drivers().keys() == gdal.DRIVERS
