"""`fiveshades map`: its pictures, its GeoJSON as GDAL reads it, and its refusals."""

import json

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from PIL import Image

import maps
from fiveshades.cli.drop_flags import DropFlags
from processes import fiveshades, run_results

ARC_DE_TRIOMPHE = shapely.Point(2.2950354, 48.8737782)


def draw(path, *flags, scenario="paris-small", status=0):
    return fiveshades("map", "--scenario", scenario, "-o", path, *flags, status=status)


def read(path):
    """Return a file's features by their kinds, as GDAL, and so QGIS, reads them."""
    meta, _, geometry, columns = pyogrio.raw.read(path)
    assert meta["crs"] == "EPSG:4326"
    table = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    return dict(list(table.assign(shape=shapely.from_wkb(geometry)).groupby("kind")))


def test_geojson_has_the_figures_of_run_in_their_places(tmp_path):
    draw(tmp_path / "map.GeoJSON", "--shade", "S1,S3", "--seed", 2)
    layers = read(tmp_path / "map.GeoJSON")
    ues = layers["ue"]
    results = run_results("--seed", 2)
    for shade in ("S1", "S3"):
        for name in ("rate_mbps", "sinr_db", "inr_db", "scheduled_share"):
            assert ues[f"{name}_{shade}"].tolist() == [ue[name] for ue in results[shade]["ues"]]
    assert ues["bs"].tolist() == [ue["bs"] for ue in results["S3"]["ues"]]
    split_mbps = np.array([ue["rate_mbps"] for ue in results["S0"]["ues"]])
    expected = 100 * (ues["rate_mbps_S3"] - split_mbps) / split_mbps
    assert ues["gain_percent_S3"].tolist() == pytest.approx(expected.tolist())
    flags = ["--scenario", "paris-small", "--shade", "S3", "--seed", 2, "--json", "--baselines"]
    for gain in json.loads(fiveshades("run", *flags).stdout)["gains"]:
        best_mbps = ues[ues["operator"] == gain["operator"]]["best_split_band_mbps_S3"]
        assert best_mbps.median() == pytest.approx(gain["best_split_band"]["median_mbps"])

    assert layers["site"]["site"].tolist() == ["A-1", "B-1", "C-1"]
    assert layers["sector"]["azimuth_deg"].tolist() == [120, 240] * 3
    assert layers["sector"]["bearing_deg"].tolist() == pytest.approx([330, 210] * 3, abs=0.11)
    outlines = layers["building"]["shape"].to_numpy()
    assert shapely.is_valid(outlines).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(outlines)).all()
    assert layers["building"]["height_m"][shapely.contains(outlines, ARC_DE_TRIOMPHE)].max() == 50
    assert not any(shapely.contains(outlines, ue).any() for ue in ues["shape"])
    assert "OpenStreetMap" in json.loads((tmp_path / "map.GeoJSON").read_text())["attribution"]


@pytest.mark.slow
def test_a_picture_replaces_only_our_own_and_warnings_reach_the_user(tmp_path):
    path = tmp_path / "new" / "map.PNG"
    done = draw(path, "--shade", "S3", "--set", "traffic.load_mbps=5")
    assert "Warning: traffic.load_mbps has no effect" in done.stderr
    rates = path.read_bytes()
    draw(path, "--shade", "S3", "--gain")
    assert rates.startswith(b"\x89PNG")
    assert path.read_bytes() != rates


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("map.txt", [], "end its name in .png"),
        ("map", [], "end its name in .png"),
        ("mine.png", [], "--force"),
        ("mine.png/map.png", [], "Cannot write"),
        (f"{'long' * 80}.png", [], "Cannot write"),
        ("map.png", ["--gain", "--shade", "S0"], "add a shade from S1 to S4"),
        ("map.png", ["--gain", "--shade", "S3", "--no-baselines"], "add S0"),
        ("map.png", ["--baselines"], "add --gain"),
        ("map.json", ["--set", "scene.source=tr38901-uma"], "scene.origin_deg"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_come_before_any_work(tmp_path, monkeypatch, name, flags, message):
    monkeypatch.setattr(DropFlags, "evaluate", lambda *_: pytest.fail("work began"))
    (tmp_path / "mine.png").write_text("mine")
    assert message in draw(tmp_path / name, *flags, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.png": "mine"}


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff", "webp"])
def test_each_ending_gives_its_format(tmp_path, ending):
    path = tmp_path / f"map.{ending}"
    path.write_text("mine")
    draw(path, "--shade", "S3", "--force")
    signatures = {"pdf": b"%PDF", "svg": b"<svg", "eps": b"%!PS-Adobe"}
    if ending in signatures:
        assert signatures[ending] in path.read_bytes()[:300]
        assert b"/Type3" not in path.read_bytes()
        assert b"/FontType 3" not in path.read_bytes()
    else:
        with Image.open(path) as image:
            assert image.format == Image.registered_extensions()[path.suffix]


@pytest.mark.slow
def test_incumbents_stand_where_they_are_registered(tmp_path):
    flags = ["--shade", "S3", "--set", "ues.per_sector=1", "--states", "sample:20"]
    draw(tmp_path / "map.json", *flags, "--no-baselines", scenario="paris-incumbents")
    layers = read(tmp_path / "map.json")
    assert "gain_percent_S3" not in layers["ue"]
    incumbents = layers["incumbent"].set_index("name")
    expected = run_results(*flags, scenario="paris-incumbents")["S3"]["incumbents"]
    assert incumbents["in_db_S3"].to_dict() == {one["name"]: one["in_db"] for one in expected}
    teleport = incumbents.loc["teleport"]  # 15 km to the north, and pointing south
    assert teleport["shape"].coords[0] == pytest.approx((2.296768, 48.873449 + 15 / 111.21))
    assert teleport["bearing_deg"] == 180
    assert incumbents.loc["low-orbit", "shape"] is None


@pytest.mark.slow
def test_channel_files_show_what_they_know(tmp_path):
    exported = tmp_path / "exported.npz"
    fiveshades("export", "--scenario", "paris-small", "-o", exported)
    draw(tmp_path / "original.json", "--shade", "S3")
    draw(tmp_path / "exported.json", "--shade", "S3", scenario=exported)
    original = read(tmp_path / "original.json")
    for kind, layer in read(tmp_path / "exported.json").items():
        assert layer["shape"].tolist() == original.pop(kind)["shape"].tolist()
    assert not original

    with np.load(exported) as archive:
        bare = {name: archive[name] for name in ("channel", "serving_bs", "operator")}
        np.savez(tmp_path / "placed.npz", ue_position_m=archive["ue_position_m"], **bare)
    np.savez(tmp_path / "bare.npz", **bare)
    refusal = draw(tmp_path / "map.png", scenario=tmp_path / "bare.npz", status=2)
    assert "add `ue_position_m`" in refusal.stderr
    placed = {"scenario": tmp_path / "placed.npz"}
    assert "no sites" in draw(tmp_path / "map.png", "--shade", "S3", **placed).stderr
    assert "scene.origin_deg=[" in draw(tmp_path / "map.json", status=2, **placed).stderr
    draw(tmp_path / "map.json", "--set", "scene.origin_deg=[45,12]", **placed)
    (ues,) = read(tmp_path / "map.json").values()
    for ue in ues.itertuples():
        assert ue.shape.coords[0] == pytest.approx(maps.lon_lat(ue.x_m, ue.y_m), abs=1e-7)


@pytest.mark.slow
@pytest.mark.usefixtures("sionna")
def test_a_users_own_city_returns_to_its_footprints_and_its_sites(tmp_path):
    blocks = [shapely.box(-60, -20, -30, 20), shapely.box(25, -31, 57, 33)]
    (tmp_path / "city.geojson").write_bytes(
        maps.geojson(zip(blocks, [{"height": 15}, {"height": 22}], strict=True))
    )
    longitude, latitude = maps.lon_lat(40, 10)
    (tmp_path / "sites.csv").write_text(f"lat,lon,azimuth\n{latitude},{longitude},250\n")
    settings = ["tracing.pool_points=60", "tracing.rays=5000", "ues.per_sector=2"]
    flags = ["--buildings", "city.geojson", "--sites", "sites.csv", "-o", "city.yaml"]
    fiveshades("scenario", "new", *flags, *(f"--set={one}" for one in settings), cwd=tmp_path)
    done = draw(tmp_path / "map.geojson", "--shade", "S1", scenario=tmp_path / "city.yaml")
    assert "set scene.credit" in done.stderr
    layers = read(tmp_path / "map.geojson")
    assert layers["building"]["height_m"].tolist() == [15, 22]
    for found, block in zip(layers["building"]["shape"], blocks, strict=True):
        assert found.hausdorff_distance(maps.on_earth(block)) < 1e-6  # in degrees: 0.1 m
    (sector,) = layers["sector"].itertuples()
    assert sector.shape.coords[0] == pytest.approx((longitude, latitude), abs=1e-6)
    assert sector.bearing_deg == 250
