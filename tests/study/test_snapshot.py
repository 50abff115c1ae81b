"""`fiveshades study`: the sweep of mu and layers, its files, and how it resumes."""

import json
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow.parquet
import pytest

from fiveshades.runtime import free_port
from fiveshades.scenario import dump_scenario
from fiveshades.study import run
from fiveshades.study.sweep import PooledCells
from fiveshades.study.sweep.snapshot_cells import SnapshotData
from helpers import small_scenario
from processes import COMMAND, eventually, fiveshades, is_running, run_results

GRID = ["--first-seed", "2", "--drops", "3", "--mu", "0.5,50", "--layers", "1,2"]
GRID += ["--sounding-drops", "1"]
NAME = "<b>Zürich</b> & $x_"


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "s.yaml"
    path.write_text(dump_scenario(small_scenario().model_copy(update={"name": NAME})), "utf-8")
    return ["study", "--scenario", path, *GRID]


@pytest.fixture(scope="module")
def finished(arguments, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    fiveshades(*arguments, "-o", folder, command=COMMAND)
    return folder


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def cells_in(folder):
    return len(list(folder.glob("cells/[!.]*")))


@pytest.mark.slow
def test_the_tidy_data_is_what_run_gives(finished):
    data = pd.read_parquet(finished / "ues.parquet")
    assert np.allclose(pd.read_csv(finished / "ues.csv").rate_mbps, data.rate_mbps)
    rows = data.query(
        "seed == 4 and layers == 2 and shade == 'S3' and mu == 0.5 and states == 'sample:200'"
    )
    assert rows.rate_mbps.tolist() == [
        ue["rate_mbps"] for ue in run_results("--seed", 4)["S3"]["ues"]
    ]
    manifest = json.loads(
        pyarrow.parquet.read_schema(finished / "ues.parquet").metadata[b"fiveshades"]
    )
    assert (manifest["seeds"], manifest["scenario"]["name"]) == ([2, 3, 4], NAME)
    assert manifest["command"].startswith("fiveshades study --scenario ")
    assert manifest["command"].endswith("--mu 0.5,50 --layers 1,2 --sounding-drops 1")
    assert {"numpy", "highspy", "fiveshades"} <= manifest["software"].keys()


@pytest.mark.slow
def test_the_table_has_each_shade_at_its_best_mu(finished):
    data = pd.read_parquet(finished / "ues.parquet")
    data = data.query(
        "layers == 2 and states == 'sample:200' and precoder == 'long-term' and "
        "sounding_noise_db == 0"
    )
    table = (finished / "rates.md").read_text().split("\n\n")[1]
    for shade in ("S1", "S2", "S3", "S4"):
        rates = data[data.shade == shade].groupby("mu").rate_mbps
        mu = rates.mean().idxmax()
        (row,) = (line.split(" | ") for line in table.splitlines() if line.startswith(f"| {shade}"))
        assert row[1] == f"{mu:g}"
        expected = [rates.quantile(0.1), rates.median(), rates.quantile(0.95), rates.mean()]
        assert [cell.split()[0] for cell in row[2:6]] == [
            f"{figure[mu]:.1f}" for figure in expected
        ]
        assert (
            row[7].split()[0]
            == f"{data.query('shade == @shade and mu == @mu').inr_db.median():.1f}"
        )
    assert not re.search(r"[^\\]%", (finished / "rates.tex").read_text())


def rows_of(path, table=0):
    """The rows of one of a Markdown file's tables."""
    block = [b for b in path.read_text().split("\n\n") if b.startswith("|")][table]
    return [line.strip("| ").split(" | ") for line in block.splitlines()[2:]]


@pytest.mark.slow
def test_the_added_split_bands_have_a_file_of_their_own(finished):
    split = pd.read_csv(finished / "ues.csv").query("shade == 'S0'")
    assert split.options.isna().all()
    assert len(split) == 3 * 2 * 2 * 18  # drops, layers, estimators and UEs
    rows = pd.read_csv(finished / "split_bands.csv").query(
        "seed == 4 and layers == 2 and mu == 50 and states == 'sample:200'"
    )
    alone = run_results("--seed", 4, "--shade", "S0", "--own-nulls", "--mu", 50)["S0"]
    assert rows.rate_mbps.tolist() == pytest.approx([ue["rate_mbps"] for ue in alone["ues"]])


@pytest.mark.slow
def test_gains_over_the_best_split_band_follow_from_the_csv_files(finished):
    main = "states == 'sample:200' and precoder == 'long-term' and sounding_noise_db == 0"
    s3 = pd.read_csv(finished / "ues.csv").query(f"{main} and shade == 'S3' and best_mu")
    s3 = s3.query("layers == 2")
    split = pd.read_csv(finished / "split_bands.csv").query(main).fillna({"mu": -1})

    for table, figure in enumerate(("median", "mean")):
        rows = rows_of(finished / "operator_gains.md", table)
        for operator in "ABC":
            bands = (
                split[split.operator == operator].groupby(["layers", "mu"]).rate_mbps.agg(figure)
            )
            rate = s3[s3.operator == operator].rate_mbps.agg(figure)
            (row,) = (row for row in rows if row[:2] == [operator, "S3 at L = 2"])
            expected = [f"{rate:.1f}", f"{rate / bands[2, -1]:.2f}", f"{rate / bands.max():.2f}"]
            assert [cell.partition(" (")[0] for cell in row[2:]] == expected

    medians = split.groupby(["layers", "mu"]).rate_mbps.median()
    layers, mu = medians.idxmax()
    pooled = {row[0]: row[1] for row in rows_of(finished / "comparison.md")}
    assert pooled["The best split band, by the median"] == f"S0, own nulls, mu {mu:g}, L = {layers}"
    times = pooled["Median of S3 over the best split band, times"]
    assert times.startswith(f"{s3.rate_mbps.median() / medians.max():.2f} (")
    page = (finished / "report.html").read_text("utf-8")
    assert page.index("own mean UE rate") < page.index("All UEs")


@pytest.mark.slow
def test_the_report_is_offline_and_names_stay_text(finished):
    page = (finished / "report.html").read_text("utf-8")
    assert len(list(finished.glob("figures/*.pdf"))) == page.count("data:image/png") == 7
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)
    assert "&lt;b&gt;Zürich" in page
    assert "<b>" not in page


def test_intervals_are_over_drops_and_not_over_ues():
    result = run("paris-small", shades="S0")["S0"]

    def drop(rate):
        ues = [ue.model_copy(update={"rate_mbps": rate}) for ue in result.ues]
        flat = result.model_copy(update={"ues": ues})
        return SnapshotData(software={}, result=flat, sample_weight=1, quantiles_db={})

    rates = np.random.default_rng(0).normal(100, 10, 40)
    estimate = PooledCells([drop(rate) for rate in rates]).estimate("mean")
    half = 1.96 * rates.std() / np.sqrt(40)
    assert estimate.interval == pytest.approx(
        (rates.mean() - half, rates.mean() + half), abs=0.1 * half
    )
    assert estimate.over(estimate).interval == (1, 1)
    assert PooledCells([drop(5.0)]).estimate().text() == "5.0"


@pytest.mark.slow
def test_a_killed_study_resumes_with_identical_results(arguments, finished, tmp_path):
    with subprocess.Popen([COMMAND, *arguments, "-o", tmp_path, "--cores", "1"]) as study:
        eventually(lambda: cells_in(tmp_path))
        workers = psutil.Process(study.pid).children()
        study.kill()
    eventually(lambda: not any(map(is_running, workers)))
    left = cells_in(finished) - cells_in(tmp_path)
    assert left > 0
    assert (
        f"Computed {left} new cells"
        in fiveshades(*arguments, "-o", tmp_path, command=COMMAND).stdout
    )
    assert contents(tmp_path) == contents(finished)


@pytest.mark.slow
def test_another_scenario_does_not_touch_a_study(arguments, finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    refusal = fiveshades(*arguments, "--set", "radio.tx_power_dbm=20", "-o", tmp_path, status=2)
    assert "--set radio.tx_power_dbm=" in refusal.stderr
    assert contents(tmp_path) == contents(finished)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--drops 0", "--drops cannot be 0"),
        ("--mu 1,-1", "--mu cannot be -1"),
        ("--own-nulls --shade S3", "own_nulls is for S0"),
        ("--shade S7", "--shade cannot be S7"),
        ("--set radio.array_rows=1000 --set radio.array_columns=1000", "GB of memory"),
        ("--set ues.per_sector=900", "at most 2,000"),
    ],
)
def test_a_bad_or_oversized_study_is_refused_before_any_work(flags, reason, tmp_path):
    assert reason in fiveshades("study", "-o", tmp_path / "s", *flags.split(), status=2).stderr
    assert not (tmp_path / "s").exists()


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_study(arguments, finished, tmp_path):
    dask, address = Path(COMMAND).with_name("dask"), f"tcp://127.0.0.1:{free_port()}"
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start(dask, "scheduler", "--host", address, *local)
        worker = [
            dask,
            "worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            *local,
        ]
        doomed = start(*worker)
        study = start(COMMAND, *arguments, "-o", tmp_path / "s", "--cluster", address)
        eventually(lambda: cells_in(tmp_path / "s"), 180)
        doomed.kill()
        assert cells_in(tmp_path / "s") < cells_in(finished)
        start(*worker)
        assert study.wait(600) == 0
    assert contents(tmp_path / "s") == contents(finished)
