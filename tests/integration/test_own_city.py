"""From a user's files to a testbed's result."""

import pytest
import shapely

import maps
from fiveshades.scenario import load_scenario
from processes import Up, assert_same_result, fiveshades, run_results

REGISTER = {
    "Réseau Un, SAS": [(-60, -60, "31,5", [20, 140, 260])],
    "北方电信": [(60, 60, "28", [200, 300])],
}


@pytest.mark.slow
def test_a_zipped_shapefile_and_a_register_run_through_the_testbed(tmp_path):
    corners = [(x, y) for x in range(-140, 140, 60) for y in range(-140, 140, 60)]
    blocks = [(shapely.box(x, y, x + 40, y + 40), {"HAUTEUR": 12.0 + x % 7}) for x, y in corners]
    (tmp_path / "city.zip").write_bytes(maps.zipped(maps.shapefile(tmp_path, blocks)))
    rows = ["Exploitant;Latitude;Longitude;Hauteur / sol;Azimut"]
    for name, sites in REGISTER.items():
        for x, y, height, bearings in sites:
            lon, lat = maps.lon_lat(x, y)
            rows += [f"{name};{lat};{lon};{height};{bearing}" for bearing in bearings]
    (tmp_path / "register.csv").write_text("\r\n".join(rows), "utf-8-sig")
    small = "tracing.pool_points=80 tracing.rays=5000 ues.per_sector=2 radio.array_rows=2"
    fiveshades(
        *[
            "scenario",
            "new",
            "--buildings",
            "city.zip",
            "--sites",
            "register.csv",
            "--origin",
            "45,12",
            "-o",
            "my.yaml",
        ],
        *(f"--set={setting}" for setting in small.split()),
        cwd=tmp_path,
    )
    first = load_scenario(tmp_path / "my.yaml").operators[0].sites[0]
    assert first.position_m == (-60, -60, 31.5)
    assert [sector.azimuth_deg for sector in first.sectors] == [70, 190, 310]

    with Up(tmp_path / "state", scenario=tmp_path / "my.yaml") as up:
        result = up.wait_ready().result(up.put_shade("S3"))
    assert [(o["name"], o["ues"]) for o in result["operators"]] == [
        *zip(REGISTER, (6, 4), strict=True)
    ]
    assert result["rate_mbps"]["median"] > 10
    assert_same_result(result, run_results("--shade", "S3", scenario=tmp_path / "my.yaml")["S3"])
