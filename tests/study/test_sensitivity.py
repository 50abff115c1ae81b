"""`fiveshades study --sensitivity`."""

import json
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

from fiveshades.model.sharing import make_options
from fiveshades.scenario import CONDITIONS, conditions_of, load_scenario, with_settings
from fiveshades.study import run
from fiveshades.study.sweep import Estimate, SensitivityPlan, SnapshotGrid, ratio
from helpers import small_scenario
from processes import contents, fiveshades

EACH = {
    "stale-soundings": {"ues.speed_kmh": 30, "sounding.age_s": 0.1},
    "calibration": {"radio.calibration_error_deg": 5},
    "indoor": {"ues.indoor_share": 0.8},
    "ue-antennas": {"ues.antennas": 2},
    "pilot-reuse": {"sounding.sequences": 8},
    "link": {"link.model": "nr"},
    "tracer": {"tracing.rays": 1000},
    "power-and-arrays": {"radio.tx_power_dbm": 49, "operators.B.array_rows": 2},
    "polarization": {"radio.polarizations": 2},
    "sub-arrays": {"radio.subarray_rows": 2, "radio.electrical_tilt_deg": 4},
    "streams": {"ues.streams": 2},
    "reports": {"reports.weak_sounding_db": 10},
    "tdd": {"radio.tdd_pattern": "DDDSU"},
    "adjacent-channels": {"radio.acs_db": 33},
}
SEEDS, PF = (10, 11, 12), "proportional-fair"
STUDY = ["study", "--sensitivity", "--scenario", "paris-small", "--cores", "1"]


def settings(*conditions):
    return {key: value for name in conditions for key, value in EACH[name].items()}


def flags(*conditions):
    return [f"--set={key}={value}" for key, value in settings(*conditions).items()]


def test_each_row_is_the_ideal_scenario_with_its_condition_alone():
    ideal = small_scenario()
    plan = SensitivityPlan(with_settings(ideal, settings(*EACH)), SnapshotGrid(mu=(), layers=(2,)))
    assert plan.shown_rows == ["ideal", *CONDITIONS, "all"]
    expected = {"ideal": [], "all": EACH, **{name: [name] for name in EACH}}
    expected["all-but-ue-antennas"] = EACH.keys() - {"ue-antennas", "streams"}
    expected["streams"] = ["ue-antennas", "streams"]
    for name, row in plan.rows.items():
        assert row.scenario == with_settings(ideal, settings(*expected[name]))
    names = [cell.name for row in plan.rows for cell in plan.cells(row)]
    assert len(set(names)) == len(names) == 20 * (16 * (5 + 1) + 2)


def test_the_ideal_row_of_paris_field_is_paris_with_its_sounding_energy():
    ideal = SensitivityPlan(load_scenario("paris-field"), SnapshotGrid()).rows["ideal"].scenario
    paris = with_settings(load_scenario("paris"), {"sounding.repetitions": 12})
    assert ideal.model_copy(update={"name": "paris"}) == paris


def test_a_setting_with_no_effect_is_no_condition():
    assert not conditions_of(small_scenario(ues__speed_kmh=30, ues__high_loss_share=1))


def test_s0_gets_every_option_that_it_has():
    method = make_options({"objective": PF, "robust": True, "inr_cap_db": 20})
    plan = SensitivityPlan(small_scenario(ues__antennas=2), SnapshotGrid(mu=(), variants=(method,)))
    assert plan.shown_rows == ["ideal", "ue-antennas"]
    s0, s3 = (plan.cells_of("ideal", shade, method)[0].policy for shade in ("S0", "S3"))
    assert (s0.options, s3.options) == (make_options({"objective": PF, "robust": True}), method)


@pytest.mark.parametrize("base", [[0], [0.01], [*[3] * 99, 0], [1, *[0.01] * 5, *[2] * 95]])
def test_there_is_no_ratio_over_next_to_nothing(base):
    rate = Estimate(np.full(len(base), 6.0))
    assert ratio(rate, Estimate(np.array(base, float))) is None
    assert ratio(rate, Estimate(np.full(len(base), 2.0))).value == 3


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ([], "no field condition"),
        (["--mu", "1,2"], "does not sweep --mu"),
        (["--shade", "S0"], "from S1 to S4"),
        (["--incentives"], "one at a time"),
        (["--inr-cap", "10", "--shade", "S1"], "no meaning in S1"),
        (["--adaptive", "--set", "precoder.kind=per-prb"], "long-term"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, more, reason):
    more = [*more, *flags("indoor")] if more else []
    assert reason in fiveshades(*STUDY, *more, "-o", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("study", ["--sensitivity", "--timeline"])
def test_sweep_once_is_said_to_have_no_effect(tmp_path, study):
    # S0 alone is refused after that warning, so no study runs.
    done = fiveshades("study", study, "--sweep-once", "--shade", "S0", "-o", tmp_path, status=2)
    assert "--sweep-once has no effect" in done.stderr


@pytest.mark.slow
def test_the_gains_are_those_of_plain_runs_and_the_study_resumes(tmp_path):
    on = ("indoor", "ue-antennas", "link")
    study = [*STUDY, *flags(*on), "--first-seed", 10, "--drops", 3, "--shade", "S1,S3"]
    study += ["--objective", PF, "-o", tmp_path]
    assert f"Computed {3 * 2 * (5 * (3 + 1) + 2)} new" in fiveshades(*study).stdout
    table = pd.read_csv(tmp_path / "sensitivity.csv").fillna({"options": ""})
    table = table.set_index(["options", "condition", "shade"])

    def rates(conditions, objective=None):
        """By shade: [drop, ue]."""
        chosen = {"settings": settings(*conditions), "options": {"objective": objective}}
        chosen |= {"shades": ["S0", "S1", "S3"], "states": "sample:50"}
        drops = [run("paris-small", seed=seed, **chosen) for seed in SEEDS]
        return {s: np.array([[u.rate_mbps for u in d[s].ues] for d in drops]) for s in drops[0]}

    ideal, antennas = rates([]), rates(["ue-antennas"])
    for key, mbps in {("", "ideal"): ideal, (PF, "all"): rates(on, PF)}.items():
        line, s0, s3 = table.loc[*key, "S3"], mbps["S0"], mbps["S3"]
        assert line.median_mbps == pytest.approx(np.median(s3))
        assert line.median_times_s0 == pytest.approx(np.median(s3) / np.median(s0))
        assert line.p10_above_s0_mbps == pytest.approx(np.quantile(s3, 0.1) - np.quantile(s0, 0.1))
        assert line.unserved_percent == pytest.approx(100 * np.mean(s3 < 1))
        # Resamples take the same drops for both shades, and each of three drops' has over 2.5%.
        draws = map(list, combinations_with_replacement(range(3), 3))
        paired = [np.median(s3[d]) / np.median(s0[d]) for d in draws]
        ends = [line.median_times_s0_low, line.median_times_s0_high]
        assert ends == pytest.approx([min(paired), max(paired)])
    assert set(table.index.get_level_values("options")) == {"", PF}
    ues = pd.read_csv(tmp_path / "sensitivity_ues.csv").fillna({"options": ""})
    medians = ues.query("condition == 'all'").groupby(["shade", "options"]).rate_mbps.median()
    assert set(medians["S0"].index) == {"", "own nulls", PF, f"{PF}, own nulls"}
    times_best = table.loc["", "all", "S3"].median_times_best_split
    assert times_best == pytest.approx(medians["S3", ""] / medians["S0"].max())
    assert table.loc[PF, "all", "S0"].p10_mbps == 0
    assert np.isnan(table.loc[PF, "all", "S3"].p10_times_s0)
    assert not np.isinf(table).any(axis=None)

    text = (tmp_path / "sensitivity.md").read_text()
    s1, s3, s1_with = (mbps.mean() for mbps in (ideal["S1"], ideal["S3"], antennas["S1"]))
    cells = next(line for line in text.splitlines() if "Ideal, mean" in line).split(" | ")
    assert float(cells[5].split()[0]) == round(100 * (s1_with - s1) / (s3 - s1))
    assert "no ratio" in text
    assert "data:image/png" in (tmp_path / "report.html").read_text()

    whole = contents(tmp_path)
    manifest = json.loads(whole["sensitivity.json"])
    assert manifest["version"] == 1
    (tmp_path / f"cells/{manifest['rows']['indoor']['cells'][0]}.json.gz").unlink()
    assert "Computed 1 new" in fiveshades(*study).stdout
    assert contents(tmp_path) == whole
