"""TR 38.901's UMa model as a source of channels."""

import json
import shutil
from dataclasses import astuple, replace
from importlib.metadata import PackageNotFoundError

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import sionna_phy
from fiveshades.basics import InputError
from fiveshades.model.radio import frequency_response, moved
from fiveshades.oracle import open_source
from fiveshades.oracle.tracing.uma import uma_points, uma_settings
from fiveshades.scenario import checked, dump_scenario, masts, prb_offsets_hz, stations
from helpers import small_scenario
from processes import Up, assert_same_result, fiveshades, need


def uma_scenario(**settings):
    return small_scenario(**{"scene__source": "tr38901-uma", "tracing__pool_points": 80} | settings)


def with_first_mast_at(position_m):
    content = uma_scenario().model_dump()
    content["operators"][0]["sites"][0]["position_m"] = position_m
    return checked(content)


def test_points_fill_the_area_and_keep_clear_of_the_masts():
    scenario = uma_scenario(tracing__pool_points=5000)
    points_m = uma_points(scenario)
    assert points_m.shape == (5000, 3)
    assert points_m.min(axis=0) == pytest.approx([-400, -280, 1.5], abs=1)
    assert points_m.max(axis=0) == pytest.approx([250, 300, 1.5], abs=1)
    apart_m = np.linalg.norm((points_m[:, None] - masts(scenario))[..., :2], axis=2)
    assert 35 <= apart_m.min() < 37


def test_rays_are_drawn_anew_for_what_they_depend_on_and_not_for_the_tracers_settings():
    settings = uma_settings(uma_scenario())
    assert uma_settings(uma_scenario(tracing__rays=999, radio__array_rows=2)) == settings
    changes = {"tracing__seed": 1, "radio__carrier_hz": 4e9, "ues__height_m": 2}
    others = [uma_scenario(**{name: value}) for name, value in changes.items()]
    assert settings not in map(uma_settings, [*others, with_first_mast_at((0, 0, 25))])


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (uma_scenario(radio__carrier_hz=140e9), "radio.carrier_hz"),
        (uma_scenario(ues__height_m=30), "ues.height_m"),
        (uma_scenario(ues__x_m=[0, 6000]), "far corner"),
        (uma_scenario(ues__x_m=[60, 70], ues__y_m=[80, 90]), "widen"),
        (with_first_mast_at((0, 0, 540)), "height over flat ground"),
    ],
)
def test_a_scenario_outside_the_models_range_is_refused(scenario, words):
    with pytest.raises(InputError, match=words):
        open_source(scenario)


def test_without_sionna_the_error_names_the_extra(monkeypatch):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr("fiveshades.oracle.tracing.uma.version", missing)
    flags = ["--set", "scene.source=tr38901-uma", "--set", "tracing.seed=77"]
    assert "`sionna` extra" in fiveshades("run", *flags, status=2).stderr


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """Return a scenario's file, and its pool."""
    sionna_phy.need_sionna()
    file = tmp_path_factory.mktemp("uma") / "uma.yaml"
    file.write_text(dump_scenario(uma_scenario()))
    return file, open_source(uma_scenario())


@pytest.mark.slow
def test_a_radius_cuts_the_rays_that_were_drawn(drawn):
    pool = open_source(uma_scenario(reach__radius_m=200))
    assert pool.settings == drawn[1].settings | {"radius_m": 200}
    for mast, paths in pool.masts.items():
        is_near = np.linalg.norm((pool.points_m - mast)[:, :2], axis=1) <= 200
        assert np.array_equal(paths.counts(), drawn[1].masts[mast].counts() * is_near)


@pytest.mark.slow
def test_channels_equal_those_of_sionnas_uma_at_rest_and_after_a_move(drawn):
    scenario = uma_scenario(radio__array_rows=3)
    pool = drawn[1]
    station = stations(scenario)[0]
    offsets_hz = prb_offsets_hz(scenario.radio)
    mast = station.position_m
    step_m = np.array([0.6, -0.8, 0])
    key = [scenario.tracing.seed, sorted(masts(scenario)).index(mast)]
    seed = int(np.random.SeedSequence(key).generate_state(1)[0])
    link = (mast, pool.points_m, seed, astuple(station.panel)[:4], offsets_hz, 7e9, step_m)
    before, after = sionna_phy.ask(sionna_phy.uma_channels, *link)

    counts = np.diff(pool.masts[mast].start)
    assert 5 < (counts % 20 == 1).sum() < 40  # those with a line of sight
    for point, position_m in enumerate(pool.points_m):
        paths = pool.masts[mast].toward(point)
        # Sionna counts delays from the first ray, and a move turns only the phases.
        flight_s = np.linalg.norm(position_m - mast) / 299_792_458
        flight = np.exp(-2j * np.pi * offsets_hz * flight_s)[:, None]
        later = replace(moved(paths, step_m, 7e9), delay_s=paths.delay_s)
        for ours, theirs in [(paths, before[point]), (later, after[point])]:
            miss = frequency_response(ours, station.panel, offsets_hz) - theirs * flight
            assert np.linalg.norm(miss) < 1e-4 * np.linalg.norm(theirs)


@pytest.mark.slow
def test_run_export_study_and_the_live_page_work_on_it(drawn, tmp_path):
    file = drawn[0]

    def run(scenario):
        flags = ["--scenario", scenario, "--shade", "S3", "--json"]
        return json.loads(fiveshades("run", *flags).stdout)["results"][0]

    expected = run(file)
    fiveshades("export", "--scenario", file, "-o", tmp_path / "drop.npz")
    assert run(tmp_path / "drop.npz")["rate_mbps"] == pytest.approx(expected["rate_mbps"])
    grid = ["--drops", 2, "--mu", 1, "--layers", 2, "--sounding-drops", 0, "--no-top-k"]
    fiveshades("study", "--scenario", file, *grid, "--cores", 1, "-o", tmp_path / "study")
    assert "tr38901-uma" in (tmp_path / "study/report.html").read_text()

    need(shutil.which("chromium"), "Chromium is not installed")
    with Up(tmp_path / "state", scenario=file) as up, sync_playwright() as playwright:
        assert_same_result(up.result(up.wait_ready().put_shade("S3")), expected)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(up.url)
        median = f"{expected['rate_mbps']['median']:.1f}"
        expect(page.locator("tr.current td").nth(1)).to_have_text(median, timeout=90_000)
