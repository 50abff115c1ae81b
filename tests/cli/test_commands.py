"""The commands that need no testbed: their results, and their refusals of bad input."""

import numpy as np
import pytest

from fiveshades.model.sharing import make_policy
from fiveshades.runtime import free_port
from fiveshades.scenario import dump_scenario, network_of
from helpers import literal_samples, small_scenario
from processes import fiveshades, run_results


def test_run_follows_from_the_exported_drop_by_the_plain_formula(tmp_path):
    fiveshades("export", "--scenario", "paris-small", "--seed", 4, "-o", tmp_path / "drop.npz")
    with np.load(tmp_path / "drop.npz") as archive:
        drop = dict(archive)
    assert drop["channel"].shape == drop["estimate"].shape == (6, 18, 4, 16)
    assert drop["channel"].dtype == np.complex64
    assert drop["operator"].tolist() == [0, 0, 1, 1, 2, 2]
    schedules = [
        (drop[f"patterns_{operator}"], drop[f"shares_{operator}"]) for operator in range(3)
    ]
    assert np.bincount(drop["grid_0"].ravel()) / (20 * 273) == pytest.approx(
        drop["shares_0"], abs=2e-4
    )
    ue, weight, mbps, *_ = literal_samples(
        network_of(small_scenario()),
        make_policy("S4"),
        drop["channel"],
        drop["estimate"],
        drop["serving_bs"],
        schedules,
    )
    result = run_results("--seed", 4, "--states", "all", "--shade", "S4")["S4"]
    expected = np.bincount(ue.astype(int), weight * mbps)
    assert [ue["rate_mbps"] for ue in result["ues"]] == pytest.approx(expected, rel=1e-3)


def test_default_weights_and_the_top_k_mass():
    results = run_results("--states", "top:5")
    weights = [(result["mu"], result["xi"]) for result in results.values()]
    assert weights == [(None, None), (0.1, 0), (0.5, 0.25), (0.5, 0.5), (1, 1)]
    assert 0 < results["S3"]["states"]["probability_mass"] < 1


def test_a_name_in_a_table_stays_text(tmp_path):
    scenario = small_scenario().model_copy(update={"name": "[/red] :smile:"})
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    assert "[/red] :smile:, seed 0" in fiveshades("run", "--scenario", tmp_path / "s.yaml").stdout


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("run --shade S9", "choose one of S0"),
        ("run --shade S3 --mu nan", "mu must be a number"),
        ("run --shade S0 --xi 1", "leave xi out"),
        ("run --states top:0", "top:K"),
        ("run --seed -1", "--seed"),
        ("run --layers 0", "scheduler.layers is 0"),
        ("run --precoder mmse", "'per-prb'"),
        ("run --scenario nowhere.yaml", "paris-small"),
        ("export --scenario paris-small -o /dev/null/drop.npz", "Cannot write"),
        ("export --scenario paris-small -o drop.txt", ".npz"),
        ("scenario new --scene etoile --material cheese -o /dev/null/s.yaml", "no ITU material"),
        ("up --host 0.0.0.0", "FIVESHADES_TOKEN"),
        ("serve ric-z --credentials .", "ric-a"),
        ("shade --mu 1", "need a shade"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_mend(arguments, reason):
    done = fiveshades(*arguments.split(), status=2)
    assert reason in done.stderr
    assert not done.stdout


def test_no_testbed_says_how_to_start_one():
    assert (
        "fiveshades up"
        in fiveshades("status", "--url", f"http://127.0.0.1:{free_port()}", status=1).stderr
    )
