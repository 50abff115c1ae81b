"""Where scenes lie on Earth: Sionna's cities by their landmarks, and users' by a round trip."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

import maps
from fiveshades.basics import InputError
from fiveshades.geometry import read_meshes
from fiveshades.scenario import CITY_ORIGINS_DEG, load_scenario, scene_xml, stations
from fiveshades.study.report import georeference_of
from helpers import small_scenario
from processes import fiveshades

EARTH = pyproj.Geod(ellps="WGS84")
# A mesh's name, whether the place is the middle of its bounds or its centroid, its latitude and
# longitude, and the most that it may be off, in metres. The first of a city gave its origin.
# Places are from data (c) OpenStreetMap contributors, ODbL, but for San Francisco's last two, which
# are points on those buildings, published to a metre and to a second of arc.
LANDMARKS = {
    "etoile": [
        ("Arc_de_Triomphe", "bounds", 48.8737782, 2.2950354, 0.1),
        ("H_tel_Belfast", "bounds", 48.875643, 2.293877, 0.1),
    ],
    "munich": [
        ("Frauenkirche", "bounds", 48.1386005, 11.5735983, 0.1),
        ("Bayerisches_Nationaltheater", "centroid", 48.139567, 11.579510, 0.2),
        ("Altes_Rathaus", "centroid", 48.136825, 11.577061, 1.1),
    ],
    "florence": [
        ("Battistero_di_San_Giovanni", "bounds", 43.7731479, 11.2550302, 0.1),
        ("Chiesa_di_Santa_Maria_Maggiore", "bounds", 43.7732791, 11.2530121, 0.1),
        ("Casa_Ghiberti", "bounds", 43.7737210, 11.2571910, 0.1),
        ("Palazzo_dei_Canonici", "bounds", 43.7725316, 11.2565386, 0.1),
    ],
    "san_francisco": [
        ("Coit_Tower", "centroid", 37.8023742, -122.4058338, 0.1),
        ("City_Lights_Booksellers", "centroid", 37.79763, -122.40658, 2.5),
        ("Feusier_Octagon_House", "centroid", 37.7983333, -122.4166667, 5),
    ],
}


def distance_m(lon_lat, other):
    return EARTH.inv(*lon_lat, *other)[2]


def on_earth(scenario, xy_m):
    return georeference_of(scenario).to_lon_lat(np.array([xy_m[:2]], dtype=float))[0]


def outlines(city, names):
    """Return the outline of each named building of a city, from its meshes."""
    files = [shape.find("string[@name='filename']") for shape in scene_xml(city).findall("shape")]
    triangles = {name: [] for name in names}
    for index, mesh in read_meshes(city).items():
        name = Path(files[index].get("value")).stem.rpartition("-")[0]
        if name in triangles:
            triangles[name] += list(shapely.polygons(mesh.vertices_m[mesh.faces][:, :, :2]))
    return {
        name: shapely.union_all([one for one in own if one.area > 1e-6], grid_size=0.001)
        for name, own in triangles.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("city", CITY_ORIGINS_DEG)
def test_landmarks_lie_where_they_do_on_earth(city):
    scenario = small_scenario(scene__source=city)
    by_name = outlines(city, [name for name, *_ in LANDMARKS[city]])
    for name, kind, latitude, longitude, most_m in LANDMARKS[city]:
        shape = by_name[name].envelope if kind == "bounds" else by_name[name]
        off_m = distance_m(on_earth(scenario, shape.centroid.coords[0]), (longitude, latitude))
        print(f"{city}: {name} is {off_m:.2f} m off")
        assert off_m < most_m, name


def test_a_city_is_placed_by_its_scene_and_a_stated_origin_goes_first():
    arc_m = (-127.37, 38.1)
    arc = (2.2950354, 48.8737782)
    assert distance_m(on_earth(load_scenario("paris"), arc_m), arc) < 0.1
    stated = load_scenario("paris-incumbents")
    assert on_earth(stated, (0, 0)) == pytest.approx(stated.scene.origin_deg[::-1], abs=1e-9)
    assert distance_m(on_earth(stated, arc_m), arc) < 2
    assert not georeference_of(stated).warnings
    (warning,) = georeference_of(small_scenario(scene__origin_deg=(48.883436, 2.296775))).warnings
    assert "1,112 m from where etoile lies" in warning


@pytest.mark.parametrize(("north_deg", "x_bearing_deg"), [(90, 90), (0, 0), (120, 120), (-90, 270)])
def test_north_turns_positions_and_bearings(north_deg, x_bearing_deg):
    scenario = small_scenario(
        scene__source="tr38901-uma", scene__origin_deg=(-33.9, 151.2), scene__north_deg=north_deg
    )
    *expected, _ = EARTH.fwd(151.2, -33.9, x_bearing_deg, 800)
    assert distance_m(on_earth(scenario, (800, 0)), expected) < 0.001
    assert georeference_of(scenario).bearing_deg((0, 0), 30) == (x_bearing_deg - 30) % 360


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scene_crs", "list_crs"),
    [(None, None), (None, maps.UTM), (maps.UTM, None), ("EPSG:3857", maps.UTM)],
)
def test_sites_return_to_their_rows(tmp_path, scene_crs, list_crs):
    scene = maps.write_scene(tmp_path, [maps.sheet(-3000, -3000, 3000, 3000, 0)])
    sites = [((-1500, 1200), 10), ((1700, -900), 200)]
    rows = [
        f"A,{x!r},{y!r},30,{bearing_deg}"
        for xy_m, bearing_deg in sites
        for x, y in maps.on_earth(shapely.Point(xy_m), list_crs or "EPSG:4326").coords
    ]
    header = f"operator,{'x,y' if list_crs else 'lon,lat'},height,azimuth"
    (tmp_path / "sites.csv").write_text("\n".join([header, *rows]))
    flags = ["--scene", scene, "--origin", "45,12", "--sites", "sites.csv", "-o", "city.yaml"]
    flags += ["--scene-crs", scene_crs] if scene_crs else []
    flags += ["--crs", list_crs] if list_crs else []
    fiveshades("scenario", "new", *flags, cwd=tmp_path)
    scenario = load_scenario(tmp_path / "city.yaml")
    sectors = sorted(stations(scenario), key=lambda sector: sector.position_m)
    for sector, (xy_m, bearing_deg) in zip(sectors, sites, strict=True):
        # A scenario has positions to 0.1 m, and azimuths to 0.1 degrees.
        assert distance_m(on_earth(scenario, sector.position_m), maps.lon_lat(*xy_m)) < 0.08
        found_deg = georeference_of(scenario).bearing_deg(
            sector.position_m[:2], sector.panel.azimuth_deg
        )
        assert found_deg == pytest.approx(bearing_deg, abs=0.11)


def test_a_grid_in_feet_gives_metres():
    scenario = small_scenario(scene__origin_deg=(40.7, -74), scene__crs="EPSG:2263")
    assert distance_m(on_earth(scenario, (600, 800)), (-74, 40.7)) == pytest.approx(1000, abs=0.1)


@pytest.mark.parametrize("crs", ["EPSG:4326", "nonsense"])
def test_a_grid_that_is_none_is_refused(crs):
    with pytest.raises(InputError, match=r"scene\.crs .* is no projected"):
        georeference_of(small_scenario(scene__origin_deg=(45, 12), scene__crs=crs))
    with pytest.raises(InputError, match="crs needs origin_deg"):
        small_scenario(scene__crs=crs)
