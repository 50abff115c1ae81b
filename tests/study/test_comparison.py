"""A comparison of methods, run: its rates, its figures against plain formulas, and its folder."""

import html
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fiveshades import study
from fiveshades.study import sweep
from fiveshades.study.sweep.analysis import resamples
from processes import contents, fiveshades

pytestmark = pytest.mark.slow

ROUND_ROBIN = Path(__file__).parents[2] / "examples/round_robin.py"
PLUGIN = """
from pathlib import Path
import turns

def schedule(problem):
    patterns, shares = turns.schedule(problem)
    if Path(__file__).with_name("first-only").exists():
        return patterns[:1], [1.0]
    return patterns, shares
"""
MINE = "=<mine>.py:schedule"  # a formula to a spreadsheet, and a tag to a browser
LAYERS = "scheduler.layers"
DROPS = 4
STATES = "sample:10"
SMALL = ["study", "--scenario", "paris-small"]
FIGURES = {
    "p10": lambda rates: np.quantile(rates, 0.1),
    "median": np.median,
    "mean": np.mean,
    "geometric_mean": lambda rates: np.prod(np.maximum(rates, 0.1) ** (1 / len(rates))),
}


@pytest.fixture(autouse=True)
def _without_workers(monkeypatch):
    """Each pool of workers takes seconds to start, and other studies' tests have them."""
    monkeypatch.setattr(
        sweep, "on_this_machine", lambda *arguments, cores: sweep.in_this_process(*arguments)
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A study of the paper's method and a plug-in, whose own files are then gone."""
    mine = tmp_path_factory.mktemp("mine")
    (mine / "=<mine>.py").write_text(PLUGIN)
    shutil.copy(ROUND_ROBIN, mine / "turns.py")
    path = tmp_path_factory.mktemp("comparison")
    table = study.compare(
        "paris-small",
        folder=path,
        methods=["paper", f"scheduler={mine}/{MINE}"],
        vary={LAYERS: [1, 2]},
        drops=DROPS,
        states=STATES,
    )
    pd.testing.assert_frame_equal(table, pd.read_csv(path / "methods.csv"))
    shutil.rmtree(mine)
    return path


def stored_flags(folder):
    command = json.loads((folder / "study.json").read_text())["command"]
    assert command in (folder / "run-again.sh").read_text()
    return shlex.split(command)[1:]


def rates_of(rows, operator):
    """[drop, ue], of one operator's UEs or of all."""
    own = rows if operator == "all UEs" else rows[rows.operator == operator]
    return own.pivot(index="seed", columns="ue", values="rate_mbps").to_numpy()


def with_interval(formula, *rates):
    """A formula of some rates [drop, ue] on all drops, and its interval over their resamples."""
    draws, index = np.unique(resamples(len(rates[0])), axis=0, return_inverse=True)
    by_draw = [formula(*(each.repeat(draw, axis=0).ravel() for each in rates)) for draw in draws]
    values = np.array(by_draw)[index]
    return pytest.approx([values[0], *np.quantile(values[1:], [0.025, 0.975])], abs=1e-9)


def gain_in(figure):
    return lambda rates, base: 100 * (FIGURES[figure](rates) / FIGURES[figure](base) - 1)


def columns(row, name):
    return [row[name], row[f"{name}_low"], row[f"{name}_high"]]


def test_each_row_has_the_rates_that_run_gives_its_method(folder):
    ues = pd.read_csv(folder / "ues.csv")
    assert not ues.duplicated(["method", LAYERS, "seed", "shade", "ue"]).any()
    assert len(ues) == 2 * 2 * DROPS * 2 * 18
    plugins = {"paper": None, f"'{MINE}": f"{ROUND_ROBIN}:schedule"}
    for (method, plugin), layers in zip(plugins.items(), (2, 1), strict=True):
        settings = {LAYERS: layers, "scheduler.plugin": plugin}
        alone = study.run(
            "paris-small", shades=["S0", "S3"], seed=3, states=STATES, settings=settings
        )
        rows = ues[(ues.method == method) & (ues[LAYERS] == layers) & (ues.seed == 3)]
        for shade, result in alone.items():
            expected = [ue.rate_mbps for ue in result.ues]
            assert rows[rows.shade == shade].rate_mbps.tolist() == pytest.approx(expected)


def test_every_figure_and_interval_follows_from_the_ues_rates(folder):
    table = pd.read_csv(folder / "methods.csv", keep_default_na=False)
    bands = pd.read_csv(folder / "split_bands.csv", keep_default_na=False)
    shared = pd.read_csv(folder / "ues.csv", keep_default_na=False).query("shade == 'S3'")
    keys = [LAYERS, "method", "shade", "options"]
    runs = dict(list(pd.concat([bands, shared]).groupby(keys)))
    assert len(table) == len(runs) * 4 == 2 * 2 * 3 * 4
    assert (table.added_baseline == (table.options == "own nulls")).all()
    for _, row in table.iterrows():
        rates = rates_of(runs[tuple(row[keys])], row.operator)
        for figure, formula in FIGURES.items():
            assert columns(row, f"{figure}_mbps") == with_interval(formula, rates)
        unserved = with_interval(lambda rates: 100 * np.mean(rates < 1), rates)
        assert columns(row, "under_1_mbps_percent") == unserved
        assert row.private_share_used == (1 if row.shade == "S0" else 0)
        if row.shade == "S3":
            like = [run for key, run in runs.items() if (key[0], key[2]) == (row[LAYERS], "S0")]
            assert_gains(row, rates, [rates_of(run, row.operator) for run in like])


def assert_gains(row, rates, split_bands):
    for figure in ("median", "geometric_mean"):
        values = [FIGURES[figure](band.ravel()) for band in split_bands]
        ties = [band for band, v in zip(split_bands, values, strict=True) if v == max(values)]
        gains = [with_interval(gain_in(figure), rates, band) for band in ties]
        assert columns(row, f"{figure}_gain_percent") in gains
        _, low, high = columns(row, f"{figure}_gain_percent")
        assert (row[f"{figure}_verdict"] in ("gain", "loss")) == (low > 0 or high < 0)
    losers = with_interval(
        lambda rates, base: 100 * np.mean((base - rates >= base / 10) & (base > 0)), rates, ties[0]
    )
    assert columns(row, "lose_a_tenth_percent") == losers


def test_the_page_says_who_loses_and_keeps_a_users_name_text(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert "<mine>" not in page
    assert html.escape(MINE) in page
    assert "at least 0.1 Mbit/s" in page
    table = pd.read_csv(folder / "methods.csv").query("shade == 'S3' and operator != 'all UEs'")
    assert {"loss", "uncertain gain"} <= set(table.geometric_mean_verdict)
    for row in table.itertuples():
        percent = row.geometric_mean_gain_percent
        words = f"{row.operator} {'gains' if percent > 0 else 'loses'} {abs(percent):.1f}%"
        assert words in page
        is_uncertain = row.geometric_mean_verdict.startswith("uncertain")
        assert (f"{words} (the interval includes 0)" in page) == is_uncertain


def test_a_copy_of_the_folder_computes_the_same_rates_afresh(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "else where")
    shutil.rmtree(copy / "cells")
    (copy / "ues.csv").unlink()
    assert "Computed 48 new cells" in fiveshades(*stored_flags(copy), "-o", ".", cwd=copy).stdout
    for name in ("ues.csv", "methods.csv", "run-again.sh"):
        assert (copy / name).read_bytes() == (folder / name).read_bytes()


def test_a_plugin_that_changed_unseen_costs_only_its_own_cells(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "inputs/=<mine>/first-only").touch()
    flags = [word.replace(f"{LAYERS}=1,2", f"{LAYERS}=2") for word in stored_flags(copy)]
    done = fiveshades(*flags, "-o", ".", cwd=copy)
    assert "Computed 12 new cells" in done.stdout
    assert len(contents(copy / "earlier-cells-1")) == 12
    ues = pd.read_csv(copy / "ues.csv")
    assert (ues[ues.method != "paper"].scheduled_share == 0).mean() == pytest.approx(1 / 3)


def test_all_built_in_methods_against_the_pooled_network(tmp_path):
    methods = "--method paper,tuned,codebook,central --vary private_share=0.5,bargain"
    done = fiveshades(*SMALL, *methods.split(), "--drops", 3, "--states", STATES, "-o", tmp_path)
    assert "paper runs without private_share = bargain" in done.stderr
    ues = pd.read_csv(tmp_path / "ues.csv")
    assert set(ues[ues.shade == "S0"].method) == {"paper", "tuned", "codebook"}
    shared = dict(list(ues.query("shade == 'S3'").groupby(["method", "private_share"])))
    assert set(shared["tuned", "0.5"].private_share_used) == {0.5}
    assert set(shared["paper", "bargain"].private_share_used) == {0}
    assert set(shared["central", "0.5"].private_share_used) == {0}

    options = {"method": "tuned", "private_share": "bargain"}
    alone = study.run("paris-small", shades="S3", states=STATES, options=options)["S3"]
    first_drop = shared["tuned", "bargain"].query("seed == 0")
    assert first_drop.rate_mbps.tolist() == pytest.approx([ue.rate_mbps for ue in alone.ues])
    assert first_drop.private_share_used.iloc[0] == pytest.approx(alone.private_share)

    for _, row in pd.read_csv(tmp_path / "methods.csv").query("shade == 'S3'").iterrows():
        rows = shared[row.method, row.private_share]
        assert row.private_share_used == pytest.approx(rows.private_share_used.mean())
        pooled = rates_of(shared["central", row.private_share], row.operator)
        for figure in ("median", "geometric_mean"):
            distance = with_interval(gain_in(figure), rates_of(rows, row.operator), pooled)
            assert columns(row, f"{figure}_over_pooled_percent") == distance


def test_tuned_with_a_private_share_under_load(tmp_path):
    flags = "--method tuned --private-share 0.5 --load 60 --loads-only --shade S3 --drops 1"
    done = fiveshades(*SMALL, *flags.split(), "--delay", 0, "--duration", 0.05, "-o", tmp_path)
    assert "Computed 2 new cells" in done.stdout
    rows = pd.read_csv(tmp_path / "timeline.csv")
    assert dict(zip(rows.shade, rows.options, strict=True)) == {
        "S0": "tuned",
        "S0 own nulls": "tuned",
        "S3": "tuned, private share 0.5",
    }
    assert set(rows[rows.shade == "S3"].private_share_used) == {0.5}
