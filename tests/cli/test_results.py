"""Each operator's gain over its own split band, as `run` computes and prints it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from fiveshades import study
from fiveshades.cli.app import app

WEAK_C = {"operators.C.tx_power_dbm": 0}
FLAGS = ["run", "--scenario", "paris-small", "--shade", "S1", "--set", "operators.C.tx_power_dbm=0"]


@pytest.fixture(scope="module")
def results():
    plain = study.run("paris-small", shades=["S0", "S1"], settings=WEAK_C)
    nulled = study.run("paris-small", shades="S0", settings=WEAK_C, options={"own_nulls": True})
    return plain["S1"], plain["S0"], nulled["S0"]


def medians(result):
    return [np.median([ue.rate_mbps for ue in result.ues if ue.operator == name]) for name in "ABC"]


def test_each_operator_is_compared_with_its_own_best_split_band(results):
    shared, plain, nulled = results
    gains = shared.gains(nulled, plain)
    best = np.maximum(medians(plain), medians(nulled))
    assert [gain.split_band.median_mbps for gain in gains] == pytest.approx(medians(plain))
    percent = [gain.best_split_band.gain_percent for gain in gains]
    assert percent == pytest.approx(100 * (medians(shared) / best - 1))
    assert percent[2] < 0


def test_run_computes_the_split_bands_and_names_the_loser_before_any_pooled_figure(results):
    shared, *split_bands = results
    output = CliRunner().invoke(app, FLAGS).stdout
    loss = shared.gains(*split_bands)[2].best_split_band.gain_percent
    assert output.index(f"{loss:+.0f}%") < output.index("C does better on its own band than in S1")
    assert output.index("C does better") < output.index("Exchanged")


def test_json_has_only_the_results_that_were_asked_for(results):
    shared, *split_bands = results
    content = json.loads(CliRunner().invoke(app, [*FLAGS, "--json", "--baselines"]).stdout)
    assert content["results"] == [shared.model_dump(mode="json")]
    assert content["gains"] == [gain.model_dump() for gain in shared.gains(*split_bands)]


def test_a_baseline_of_other_ues_or_of_a_shared_band_is_refused(results):
    other = study.run("paris-small", shades="S0", seed=1)["S0"]
    with pytest.raises(study.InputError, match="different UEs"):
        results[0].gains(other)
    with pytest.raises(study.InputError, match="results of S0"):
        results[0].gains(results[0])
