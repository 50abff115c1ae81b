"""`fiveshades explain` and `study.explain`: their lists, their refusals, and other sources."""

import json
from pathlib import Path

import numpy as np
import pytest

from clusters import dask_cluster
from fiveshades import study
from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import fiveshades, renamed, run_results

EXAMPLES = Path(__file__).parents[2] / "examples"


def explain(*flags, scenario="paris-small", status=0):
    return fiveshades("explain", "--scenario", scenario, *flags, status=status)


def assert_adds_up(found, result):
    figures = result["ues"][found["ue"]]
    assert {name: found[name] for name in figures} == figures
    total = sum(10 ** (interferer["inr_db"] / 10) for interferer in found["interferers"])
    assert 10 * np.log10(total) == pytest.approx(figures["inr_db"], abs=1e-4)


def test_the_last_shade_is_explained_and_each_has_the_figures_of_run():
    found = json.loads(explain("--ue", 7, "--json").stdout)
    assert found["shade"] == "S4"
    assert_adds_up(found, run_results()["S4"])
    rates = {shade: result["ues"][7]["rate_mbps"] for shade, result in run_results().items()}
    assert {entry["shade"]: entry["rate_mbps"] for entry in found["shades"]} == rates

    text = explain("--ue", 7, "--shade", "S3,S1", "--baselines").stdout
    assert "This explains S1" in text
    assert "S0, own nulls: " in text
    for shade in (0, 1, 3):
        assert f"S{shade}: {found['shades'][shade]['cause']['text']}" in text


def test_the_list_has_the_worst_first_with_each_cause():
    offline = study.explain("paris-small", shades="S1", sort="sinr_db")
    by_sinr = sorted(run_results()["S1"]["ues"], key=lambda ue: ue["sinr_db"])
    assert list(offline) == [ue["ue"] for ue in by_sinr]
    expected = [(ue, found.cause.kind) for ue, found in offline.items()]
    flags = ["--shade", "S1", "--sort", "sinr_db"]
    listed = json.loads(explain(*flags, "--json").stdout)["ues"]
    assert [(ue["ue"], ue["cause"]["kind"]) for ue in listed] == expected
    rows = [line.split() for line in explain(*flags, "--limit", 3).stdout.splitlines()]
    rows = [row for row in rows if row and row[0].isdigit() and row[1] != "of"]
    assert [(int(row[0]), "_".join(row[2:-5])) for row in rows] == expected[:3]
    assert study.explain("paris-small", shades="S1", ues=[4]) == {4: offline[4]}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--ue", 18], "no UE 18: the UEs are numbered from 0 to 17"),
        (["--ue", -1], "no UE -1"),
        (["--sort", "luck"], "choose one of rate_mbps"),
        (["--ue", 1, "--limit", 3], "leave --ue out, or add --ues"),
        (["--cheater", "Z"], "no operator 'Z'"),
    ],
)
def test_bad_input_is_refused_before_any_tracing(flags, words, monkeypatch):
    monkeypatch.delattr("fiveshades.oracle.open_source")
    assert words in explain(*flags, status=2).stderr


@pytest.mark.slow
def test_a_channel_file_is_explained_and_its_own_ues_are_counted(tmp_path):
    arrays = study.drop("paris-small")
    kept = {name: arrays[name][:, :-1] for name in ("channel", "estimate")}
    file = tmp_path / "drop.npz"
    np.savez(file, **kept, serving_bs=arrays["serving_bs"][:-1], operator=arrays["operator"])
    found = json.loads(explain("--ue", 16, "--shade", "S3", "--json", scenario=file).stdout)
    assert_adds_up(found, run_results("--shade", "S3", scenario=file)["S3"])
    assert "from 0 to 16." in explain("--ue", 17, scenario=file, status=2).stderr


def test_an_operators_name_stays_text(tmp_path):
    names = ["[bold]A[/bold]", "B, beyond reach", "{C}"]
    (tmp_path / "s.yaml").write_text(dump_scenario(renamed(small_scenario(), names)))
    text = explain("--ue", 0, "--shade", "S1", scenario=tmp_path / "s.yaml").stdout
    assert all(name in text for name in names)


@pytest.mark.slow
def test_plug_ins_are_explained():
    flags = ["--shade", "S3", "--set", f"scheduler.plugin={EXAMPLES}/round_robin.py:schedule"]
    flags += ["--set", f"precoder.plugin={EXAMPLES}/regularized_zero_forcing.py:precode"]
    done = explain("--ue", 7, "--json", *flags)
    found = json.loads(done.stdout)
    assert_adds_up(found, run_results(*flags)["S3"])
    assert "plug-in" in found["warnings"][-1]
    assert found["warnings"][-1] in done.stderr


@pytest.mark.slow
def test_a_cluster_gives_the_explanations_of_one_machine(tmp_path):
    arguments = {"shades": ["S1", "S4"], "options": {"budget_bytes": 1500}}
    with dask_cluster(tmp_path / "dask") as cluster:
        cluster.add_worker()
        spread = study.explain("paris-small", **arguments, cluster=cluster.address)
    assert spread == study.explain("paris-small", **arguments)
