"""The client, the live mode, one cell's details, and the metrics."""

import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest

from fiveshades import study
from fiveshades.basics import InputError
from fiveshades.client import Client, TestbedError
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import DropGenerator
from fiveshades.runtime import free_port
from fiveshades.scenario import network_of
from helpers import literal_beams, small_scenario
from processes import eventually, need, run_results


@pytest.fixture
def client(testbed):
    with Client(testbed.url) as client:
        client.new_drop(0)
        yield client
        client.set_live(0)


def test_the_client_sets_a_shade_and_gives_a_data_frame(client):
    frame = client.set_shade("S3").ue_frame()
    assert frame.rate_mbps.tolist() == [ue["rate_mbps"] for ue in run_results()["S3"]["ues"]]
    with pytest.raises(InputError, match="leave mu out"):
        client.set_shade("S0", mu=1)
    with pytest.raises(TestbedError, match="pending"):
        client.set_shade("S4", mu=7.7, timeout_s=0)


@pytest.mark.slow
def test_the_closed_loop_example_reaches_its_target(testbed, client):
    example = Path(__file__).parents[2] / "examples/steer_xi.py"
    subprocess.run([sys.executable, example, "15"], env={"FIVESHADES_URL": testbed.url}, check=True)
    assert client.result().inr_db.median == pytest.approx(15, abs=0.3)


@pytest.mark.slow
def test_in_live_mode_ues_come_and_go_and_rics_start_from_their_columns(testbed, client, paris):
    client.set_shade("S4")
    client.set_live(3)
    results = list(itertools.islice(client.stream(timeout_s=60), 4))
    turnover = [result.turnover for result in results]
    assert turnover == sorted(set(turnover))
    seconds = (results[-1].started - results[0].started).total_seconds()
    assert 0 < turnover[-1] - turnover[0] <= 3 * seconds + 2
    drop = DropGenerator(small_scenario(), paris.pool).drop(0, turnover[-1]).drop
    assert [ue.x_m for ue in results[-1].ues] == pytest.approx(drop.position_m[:, 0], abs=0.01)
    assert min(operator.min_service for operator in results[-1].operators) > 0

    (target,) = (
        t["targets"][0] for t in testbed.get("/v1/targets") if t["labels"]["service"] == "ric-a"
    )
    assert 'step="warm schedule"' in httpx.get(f"http://{target}/metrics", trust_env=False).text
    client.set_live(0)
    assert client.new_drop(0).rate_mbps.model_dump() == run_results()["S4"]["rate_mbps"]


@pytest.mark.parametrize("shade", ["S0", "S3", "S4"])
def test_a_cell_shows_the_beams_of_the_formula_and_the_exported_grid(testbed, client, shade):
    client.set_shade(shade)
    cell, drop, network = (
        testbed.get("/v1/cells/B-1-1", pattern=1),
        study.drop("paris-small"),
        network_of(small_scenario()),
    )
    active = np.concatenate([drop["patterns_0"][0], drop["patterns_1"][1], drop["patterns_2"][0]])
    beams = literal_beams(
        network, make_policy(shade), drop["estimate"], drop["serving_bs"], active, 2
    )
    assert [ue["ue"] for ue in cell["ues"] if ue["role"] == "served"] == list(beams) != []
    power = network.power_w[2] * (3 if shade == "S0" else 1) / len(beams) / network.noise_w
    for ue in cell["ues"]:
        gain = sum(
            np.mean(np.abs(drop["channel"][2, ue["ue"]].conj() @ w[0]) ** 2) for w in beams.values()
        )
        assert ue["received_db"] == pytest.approx(10 * np.log10(power * gain), abs=0.05)
    if shade == "S0":
        assert (np.array(cell["grid"]) >= 0).all(axis=0).tolist() == [False] * 91 + [True] * 91 + [
            False
        ] * 91
    else:
        assert cell["grid"] == drop["grid_1"].tolist()
    assert testbed.http.get("/v1/cells/B-1-1?pattern=99").status_code == 422


def test_kpis_follow_from_the_schedule_and_the_rates(testbed, client):
    result, drop = client.set_shade("S0"), study.drop("paris-small")
    streams, shares = drop["patterns_0"][:, 3:].sum(axis=1), drop["shares_0"]
    kpis = {
        k["name"]: (k["value"], k["unit"])
        for k in testbed.get("/v1/kpis")["values"]
        if k["cell"] == "A-1-2"
    }
    assert kpis == {
        "DRB.UEThpDl": (
            pytest.approx(1000 * np.mean([ue.rate_mbps for ue in result.ues[3:6]])),
            "kbit/s",
        ),
        "RRU.PrbUsedDl": (round(91 * shares[streams > 0].sum()), "PRB"),
        "CARR.AverageLayersDl": (
            pytest.approx(np.average(streams, weights=shares * (streams > 0))),
            "layer",
        ),
    }


@pytest.mark.slow
def test_prometheus_scrapes_every_service(testbed, client, tmp_path):
    need(shutil.which("prometheus"), "Prometheus is not installed")
    config = (Path(__file__).parents[2] / "deploy/prometheus.yml").read_text()
    (tmp_path / "p.yml").write_text(
        config.replace(":8000", f":{testbed.port}").replace("15s", "1s")
    )
    result, address = client.set_shade("S3"), f"127.0.0.1:{free_port()}"
    flags = [
        f"--config.file={tmp_path}/p.yml",
        f"--storage.tsdb.path={tmp_path}/data",
        f"--web.listen-address={address}",
    ]

    def query(text):
        answer = httpx.get(
            f"http://{address}/api/v1/query", params={"query": text}, trust_env=False
        )
        return (
            [float(row["value"][1]) for row in json.loads(answer.text)["data"]["result"]]
            if answer.is_success
            else []
        )

    with subprocess.Popen(["prometheus", *flags]) as prometheus:
        try:
            eventually(lambda: query("fiveshades_epoch") == [result.epoch] * 12, 120)
            assert query('avg(DRB_UEThpDl{unit="kbit/s"})') == [
                pytest.approx(1000 * result.rate_mbps.mean)
            ]
            assert query('count({kpi="CARR.AverageLayersDl"})') == [6]
        finally:
            prometheus.terminate()


def test_the_manuals_client_example_runs(testbed, client, monkeypatch, capsys):
    monkeypatch.setenv("FIVESHADES_URL", testbed.url)
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8")
    exec(manual.split("```python")[2].split("```")[0])
    assert len(capsys.readouterr().out.splitlines()) == 2
