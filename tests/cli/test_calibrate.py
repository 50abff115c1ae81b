"""`calibrate`: 3GPP's large-scale calibration passes, and can fail."""

import json
from importlib.metadata import PackageNotFoundError

import numpy as np
import pytest

import sionna_phy
from fiveshades.model.radio import Paths
from fiveshades.oracle import Pool, large_scale_pool
from fiveshades.oracle.mast_paths import index_paths
from fiveshades.oracle.tracing.uma import uma_settings
from fiveshades.scenario import digest, masts
from fiveshades.simulation.large_scale import Curve, calibration
from processes import fiveshades


def test_the_coupling_gain_and_the_sinr_follow_the_standards_formulas():
    scenario = calibration.calibration_scenario(7e9, ues=40, seed=0, tilt_deg=12)
    rng = np.random.default_rng(0)
    zenith_deg = rng.uniform(90, 130, (19, 40))  # [site, point]
    azimuth_deg = rng.uniform(0, 360, (19, 40))
    loss_db = rng.uniform(110, 170, (19, 40))
    rays = {
        mast: Paths(np.outer(10 ** (-loss / 20), [1, 0]), 0 * loss, *np.radians([zenith, azimuth]))
        for mast, zenith, azimuth, loss in zip(
            masts(scenario), zenith_deg, azimuth_deg, loss_db, strict=True
        )
    }
    by_mast = {mast: index_paths(np.ones(40, int), paths) for mast, paths in rays.items()}
    pool = Pool({}, {}, np.zeros((40, 3)), by_mast)
    gain, sinr = calibration.coupling_gain_and_sinr(scenario, pool)

    # TR 38.901's table 7.3-1 and equation 7.3-1, with the values of table 7.8-1.
    off_deg = (azimuth_deg - np.array([30, 150, 270])[:, None, None] + 180) % 360 - 180
    element_db = 8 - np.minimum(12 * ((zenith_deg - 90) / 65) ** 2 + 12 * (off_deg / 65) ** 2, 30)
    steps = np.pi * (np.cos(np.radians(zenith_deg)) - np.cos(np.radians(102)))
    column = np.abs(np.exp(1j * steps[..., None] * np.arange(10)).sum(axis=-1)) ** 2 / 10
    coupling = (10 ** ((element_db - loss_db) / 10) * column).reshape(57, 40)
    noise_over_power = 10 ** ((-174 + 9 - 49) / 10) * 20e6
    best = coupling.max(axis=0)
    assert gain / best == pytest.approx(1)
    assert sinr == pytest.approx(best / (coupling.sum(axis=0) - best + noise_over_power))


@pytest.mark.parametrize(
    ("ours_db", "passed"),
    [([1.9, 9.5], True), ([-2.1, 10], False), ([0, 11.5], False), ([0, 8.5], False)],
)
def test_each_percentile_must_be_both_in_the_range_and_near_the_mean(ours_db, passed):
    assert Curve.of(np.array(ours_db), ((0, -5, 5), (10, 9, 11))).passed is passed


@pytest.mark.slow
def test_it_passes_as_3gpp_sets_it_up_and_fails_with_a_wrong_tilt(monkeypatch, tmp_path):
    sionna_phy.need_sionna()
    pools = {}

    def drawn_once(scenario, progress):  # the links do not depend on the tilt
        key = digest(uma_settings(scenario))
        if key not in pools:
            pools[key] = large_scale_pool(scenario, progress)
        return pools[key]

    monkeypatch.setattr(calibration, "large_scale_pool", drawn_once)
    done = fiveshades("calibrate", "--json", "-o", tmp_path / "curves.pdf")
    cases = json.loads(done.stdout)["cases"]
    assert [case["name"] for case in cases] == ["UMa-6GHz", "UMa-7GHz"]
    for case in cases:
        assert case["passed"]
        assert case["percent"] == list(range(5, 100, 5))
        for key in ("coupling_gain_db", "sinr_db"):
            ours_db = np.array(case[key])
            theirs = case["reference"][key]
            assert ours_db == pytest.approx(theirs["mean"], abs=2)
            assert ((theirs["min"] <= ours_db) & (ours_db <= theirs["max"])).all()
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")

    assert fiveshades("calibrate", "--tilt", 9, status=1).stdout.count("FAILS") >= 2


def test_bad_input_is_refused_before_any_work(monkeypatch, tmp_path):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr("fiveshades.oracle.tracing.uma.version", missing)
    (mine := tmp_path / "mine.png").write_text("mine")
    for flags, words in [
        ([], "`sionna` extra"),
        (["-o", mine], "--force"),
        (["-o", tmp_path / "curves.txt"], ".png"),
        (["--tilt", 102], "--tilt"),
    ]:
        assert words in fiveshades("calibrate", *flags, status=2).stderr
    assert mine.read_text() == "mine"
