"""The KPIs, and the metrics that Prometheus scrapes."""

import json
import shutil
import subprocess
from pathlib import Path

import httpx
import numpy as np
import pytest

from fiveshades import study
from fiveshades.runtime import free_port
from processes import eventually, need


def test_kpis_follow_from_the_schedule_and_the_rates(testbed, client):
    result = client.set_shade("S0")
    drop = study.drop("paris-small")
    streams = drop["patterns_0"][:, 3:].sum(axis=1)
    shares = drop["shares_0"]
    kpis = {
        kpi["name"]: (kpi["value"], kpi["unit"])
        for kpi in testbed.get("/v1/kpis")["values"]
        if kpi["cell"] == "A-1-2"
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
    config = (Path(__file__).parents[3] / "deploy/prometheus.yml").read_text()
    (tmp_path / "p.yml").write_text(
        config.replace(":8000", f":{testbed.port}").replace("15s", "1s")
    )
    result = client.set_shade("S3")
    address = f"127.0.0.1:{free_port()}"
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
