"""Operators with arrays and powers of their own, and exports of drops in the field."""

from dataclasses import replace

import numpy as np
import pytest

from fiveshades import study
from fiveshades.assembly.limits import needed_bytes
from fiveshades.cli.options import chosen_scenario
from fiveshades.importers.authoring import commented_yaml
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import (
    CONDITIONS,
    dump_scenario,
    load_scenario,
    network_of,
    with_settings,
    without,
)
from helpers import literal_samples, small_scenario
from processes import Up, assert_same_result, fiveshades, run_results

# 8, 16 and 24 antennas, so `radio`'s array is neither the smallest nor the largest.
UNEQUAL = {
    "operators.A.array_rows": 2,
    "operators.C.array_columns": 6,
    "operators.2.tx_power_dbm": 40,
}
FIELD = {"ues.speed_kmh": 30, "sounding.age_s": 0.1, "radio.calibration_error_deg": 5}
FIELD |= {"ues.indoor_share": 0.5, "ues.antennas": 2, "link.model": "nr"}


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def rates(result):
    return [ue.rate_mbps for ue in result.ues]


@pytest.fixture(scope="module")
def drop():
    return study.drop("paris-small", settings=UNEQUAL)


@pytest.mark.parametrize("shade", [pytest.param("S0", marks=pytest.mark.slow), "S4"])
def test_rates_follow_the_plain_formula(drop, shade):
    """Which takes the smaller arrays as large ones whose other antennas reach nobody."""
    assert drop["antennas"].tolist() == [8, 8, 16, 16, 24, 24]
    assert (drop["channel"] != 0).any(axis=(1, 2)).sum(axis=1).tolist() == [8, 8, 16, 16, 24, 24]
    power_w = np.array([1, 1, 1, 1, 10, 10]) / 273
    network = replace(network_of(small_scenario(radio__array_columns=6)), power_w=power_w)
    schedules = [(drop[f"patterns_{o}"], drop[f"shares_{o}"]) for o in range(3)]
    links = drop["channel"], drop["estimate"], drop["serving_bs"]
    ue, probability, mbps, *_ = literal_samples(network, make_policy(shade), *links, schedules)
    result = study.run("paris-small", shades=shade, settings=UNEQUAL, states="all")[shade]
    expected = np.bincount(ue.astype(int), probability * mbps)
    assert rates(result) == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_compression_converges_to_whole_covariances():
    clean = UNEQUAL | {"sounding.power_mw": 1e6}  # compression also takes noise out
    tight, ample, whole = (
        study.run("paris-small", shades="S3", settings=clean, options=options)["S3"]
        for options in ({"budget_bytes": 600}, {"budget_bytes": 10**6}, {})
    )
    assert tight.exchanged_bytes <= 600 < ample.exchanged_bytes
    errors = [np.abs(np.subtract(rates(r), rates(whole))).mean() for r in (tight, ample)]
    assert errors[1] < min(errors[0], 0.05 * whole.rate_mbps.mean)


@pytest.mark.parametrize("name", ["drop.npz", pytest.param("drop.mat", marks=pytest.mark.slow)])
def test_an_export_gives_the_same_rates_and_says_what_it_lacks(tmp_path, name):
    settings, path = UNEQUAL | FIELD, tmp_path / name
    fiveshades("export", "--scenario", "paris-small", *flags(settings), "-o", path)
    chosen = {"shades": "S3", "options": {"adaptive": name == "drop.mat"}}
    original = study.run("paris-small", settings=settings, **chosen)["S3"]
    again = study.run(path, settings={"radio.prbs": 273}, **chosen)["S3"]
    assert rates(again) == rates(original)
    assert sum("with `robust`, rates differ" in text for text in again.warnings) == 2
    exported = study.drop(path)
    assert exported["channel"].shape == (*exported["estimate"].shape, 2) == (6, 18, 4, 24, 2)
    assert (exported["version"], exported["conditions"]) == (
        2,
        "stale-soundings,calibration,indoor",
    )


def test_an_export_with_reused_pilots_is_the_same_on_the_shared_band(tmp_path):
    settings = {"sounding.sequences": 4}
    np.savez(tmp_path / "drop.npz", **study.drop("paris-small", settings=settings))
    again = study.run(tmp_path / "drop.npz", shades="S3")["S3"]
    assert rates(again) == rates(study.run("paris-small", shades="S3", settings=settings)["S3"])
    assert "in S0 and with `robust`, rates differ" in again.warnings[0]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"operators.B.array_rows": 2}, "more than the 8 antennas that the scenario gives B-1-1"),
        ({"ues.antennas": 2}, "has 1 UE antenna"),
        ({"operators.D.array_rows": 2}, "with one of A, B, C"),
        ({"operators.array_rows": 2}, "names no operator"),
        ({"operators.A.rows": 2}, "Did you mean array_rows"),
    ],
)
def test_settings_that_do_not_fit_a_file_are_refused(drop, tmp_path, settings, reason):
    np.savez(tmp_path / "drop.npz", **drop)
    with pytest.raises(study.InputError, match=reason):
        study.run(tmp_path / "drop.npz", settings=settings)


def test_a_files_arrays_are_no_condition_that_a_study_could_turn_off(drop, tmp_path):
    np.savez(tmp_path / "drop.npz", **drop)
    ideal = network_of(without(load_scenario(tmp_path / "drop.npz"), CONDITIONS))
    assert [ideal.antennas_at(bs) for bs in range(6)] == drop["antennas"].tolist()
    assert len(set(ideal.power_w)) == 1


def test_null_takes_an_optional_setting_back(tmp_path):
    own = {"operators.A.array_rows": 2, "sounding.sequences": 4}
    (tmp_path / "s.yaml").write_text(dump_scenario(with_settings(small_scenario(), own)))
    undone = [f"{name}=null" for name in own]
    assert chosen_scenario(str(tmp_path / "s.yaml"), undone) == small_scenario()
    with pytest.raises(study.InputError, match="array_rows is empty"):
        chosen_scenario("paris-small", ["radio.array_rows=null"])


def test_a_new_scenario_file_keeps_the_operators_settings(tmp_path):
    scenario = with_settings(small_scenario(), UNEQUAL)
    (tmp_path / "s.yaml").write_text(commented_yaml(scenario, []))
    assert load_scenario(tmp_path / "s.yaml") == scenario


def test_memory_grows_with_the_square_of_the_ue_antennas():
    def per_job(antennas):
        scenario = small_scenario(ues__antennas=antennas)
        return np.subtract(*(needed_bytes(scenario, "run", "sample:200", n, 1) for n in (2, 1)))

    assert per_job(4) / per_job(1) == pytest.approx((1 + 24 + 16) / (1 + 3 + 1))


@pytest.mark.slow
def test_the_testbed_gives_what_run_gives(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(dump_scenario(with_settings(small_scenario(), UNEQUAL)))
    with Up(tmp_path / "state", scenario=path) as up:
        assert up.wait_ready().get("/page/layout")["antennas"] == [8, 16, 24]
        for shade, options, more in (
            ("S4", {}, []),
            ("S3", {"adaptive": True, "budget_bytes": 2000}, ["--adaptive", "--budget", "2kB"]),
        ):
            expected = run_results("--shade", shade, *more, scenario=path)[shade]
            assert_same_result(up.result(up.put_shade(shade, **options)), expected)
            assert all(up.get(f"/v1/cells/{name}-1-1")["ues"] for name in "AC")
