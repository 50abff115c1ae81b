"""What release fafeb5e stored opens whole, and has the values that the release gave.

That release wrote the archive's files, most of them on `incumbents.yaml`, in which UEs move among
four incumbents.

- `pool.npz`: a path pool of format 2, with the paths that begin and end near its points.
- `drop.npz`: an exported drop of format 2, with two UE antennas and calibration errors.
- `results.pickle`: two `Result`s and a `TimelineResult`, with protection, a cap and an audit.
- `state/`: a testbed after three epochs, with its ledger and a timeline paused at step 11.
- three study folders, with their lists of owned files and without their pages and figures.
- `expected.json`: what the release itself read or computed from these files.
"""

import json
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fiveshades import study
from fiveshades.client import Client
from fiveshades.oracle.pool import read_pool
from processes import Up, contents, fiveshades

PROTECTED_STUDY = (
    "study --scenario incumbents.yaml --protect --drops 1 --shade S3 --mu 0.5 --states sample:20 "
    "--cores 1 -o protected-study"
)
SENSITIVITY_STUDY = (
    "study --scenario paris-small --set radio.calibration_error_deg=5 --set link.model=nr "
    "--sensitivity --drops 1 --shade S3 --states sample:20 --cores 1 -o sensitivity-study"
)
TIMELINE_STUDY = (
    "study --scenario incumbents.yaml --timeline --drops 1 --shade S3 --duration 0.1 --load 100 "
    "--delay 0 --period 0.01 --budget 2kB --cores 1 -o timeline-study"
)


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).with_name("stored-fafeb5e.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def expected(stored):
    return json.loads((stored / "expected.json").read_text())


def with_fields_of(old, new):
    """Return the JSON `new` without the fields, at any depth, that were added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: with_fields_of(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list):
        return [with_fields_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def weighted_sum(array):
    """Return a sum that changes if any entry changes, or if two swap places."""
    values = np.ravel(array)
    if np.iscomplexobj(values):
        values = np.concatenate([values.real, values.imag])
    return values.astype(float) @ np.arange(1, len(values) + 1)


def assert_weighted_sums(holder, sums):
    found = {name: weighted_sum(getattr(holder, name)) for name in sums}
    assert found == pytest.approx(sums, rel=1e-9, abs=0)


def test_a_path_pool_has_every_array(stored, expected):
    pool = read_pool(stored / "pool.npz")
    old = expected["pool"]
    assert (pool.settings, pool.provenance) == (old["settings"], old["provenance"])
    assert_weighted_sums(pool, {"points_m": old["points_m"]})
    assert list(pool.masts) == [tuple(mast["position_m"]) for mast in old["masts"]]
    for mast, old_mast in zip(pool.masts.values(), old["masts"], strict=True):
        assert weighted_sum(mast.counts()) == old_mast["counts"] > 0
        assert_weighted_sums(mast.paths, old_mast["paths"])
        assert_weighted_sums(mast.nearby, old_mast["changes"])
        assert_weighted_sums(mast.nearby.born, old_mast["born"])


def test_an_exported_drop_gives_the_same_rates(stored, expected):
    with np.load(stored / "drop.npz") as drop:
        assert (drop["version"], drop["channel"].ndim) == (2, 5)
    result = study.run(stored / "drop.npz", shades="S3", states="all")["S3"]
    rates_mbps = [ue.rate_mbps for ue in result.ues]
    assert rates_mbps == pytest.approx(expected["drop_rates_mbps"], rel=1e-3, abs=1e-3)


def test_pickled_results_have_every_field(stored, expected):
    results = pickle.loads((stored / "results.pickle").read_bytes())
    assert [type(result).__name__ for result in results] == ["Result", "Result", "TimelineResult"]
    for result, old in zip(results, expected["pickled"], strict=True):
        assert with_fields_of(old, result.model_dump(mode="json")) == old
        assert result.incumbents[0].stations[0].name == "A-1-1"
        assert result.own_nulls is False  # a field that the release did not have
    assert len(results[0].ue_frame()) == 18
    assert len(results[2].series_frame()) == 3


def test_the_list_of_owned_files_tells_an_edited_report_from_the_others(stored):
    (stored / "protected-study/rates.md").write_text("My notes.")
    refusal = fiveshades(*PROTECTED_STUDY.split(), cwd=stored, status=2).stderr
    assert "rates.md" in refusal
    assert "rates.tex" not in refusal
    assert (stored / "protected-study/rates.md").read_text() == "My notes."


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "table", "keys"),
    [
        (PROTECTED_STUDY, "ues.csv", ["options", "shade", "ue"]),
        (SENSITIVITY_STUDY, "sensitivity.csv", ["options", "condition", "shade"]),
    ],
    ids=["protected", "sensitivity"],
)
def test_a_study_is_resumed_from_its_cells(stored, command, table, keys):
    folder = stored / command.split()[-1]
    old_cells = contents(folder / "cells")
    old_rows = pd.read_csv(folder / table).set_index(keys)
    (folder / table).unlink()

    fiveshades(*command.split(), cwd=stored)

    assert old_cells.items() <= contents(folder / "cells").items()
    rows = pd.read_csv(folder / table).set_index(keys).loc[old_rows.index, old_rows.columns]
    pd.testing.assert_frame_equal(rows, old_rows, rtol=1e-12)


@pytest.mark.slow
def test_a_study_in_simulated_time_is_resumed_from_its_cells(stored):
    folder = stored / "timeline-study"
    old_cells = contents(folder / "cells")
    # In the release, `period_s` was the soundings' for summed covariances. It is now the broker's.
    old_rows = pd.read_csv(folder / "timeline.csv").drop(columns="period_s")
    (folder / "timeline.csv").unlink()

    done = fiveshades(*TIMELINE_STUDY.split(), cwd=stored)

    assert "Computed 6 new cells" in done.stdout  # S0 with own nulls, which the release lacked
    assert old_cells.items() <= contents(folder / "cells").items()
    rows = pd.read_csv(folder / "timeline.csv")
    rows = rows[rows.shade != "S0 own nulls"][old_rows.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(rows, old_rows, rtol=1e-12)


@pytest.mark.slow
def test_a_testbed_keeps_its_epochs_and_its_timeline_goes_on(stored, expected):
    with Up(stored / "state", scenario=stored / "incumbents.yaml") as up, Client(up.url) as client:
        up.wait_ready()
        for old in expected["epochs"]:
            assert with_fields_of(old, up.result(old["epoch"])) == old
        assert [epoch.epoch for epoch in client.epochs()] == [1, 2, 3]

        timeline = client.timeline()
        assert (timeline.status, timeline.step) == ("paused", 11)
        old = expected["timeline_so_far"]
        assert with_fields_of(old, client.timeline_result().model_dump(mode="json")) == old

        # The RICs decide once a second, so these steps follow the checkpoint's schedules.
        client.step_timeline(4)
        result = client.timeline_result()
        old = expected["timeline_after_4_more_steps"]
        assert (result.duration_s, result.files) == (old["duration_s"], old["files"])
        served_mbps = [ue["served_mbps"] for ue in old["ues"]]
        assert [ue.served_mbps for ue in result.ues] == pytest.approx(served_mbps, rel=1e-3)
        in_db = [incumbent["mean_db"] for incumbent in old["incumbents"]]
        assert [found.mean_db for found in result.incumbents] == pytest.approx(in_db, abs=0.03)


@pytest.mark.slow
def test_the_ledger_tells_that_the_stored_epochs_were_lost(stored):
    (stored / "state/redis/appendonlydir/appendonly.aof.1.incr.aof").write_bytes(b"")
    with Up(stored / "state", scenario=stored / "incumbents.yaml") as up:
        policy = up.wait_ready().get("/v1/shade")
        assert (policy["epoch"], policy["shade"], policy["mu"]) == (4, "S4", 2)
        assert [up.http.get(f"/v1/results/{epoch}").status_code for epoch in (1, 2, 3)] == [410] * 3
