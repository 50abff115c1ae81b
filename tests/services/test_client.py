"""The Python client and its examples, against a running testbed."""

import subprocess
import sys
from pathlib import Path

import pytest

from fiveshades.basics import InputError
from fiveshades.client import TestbedError
from processes import run_results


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


def test_the_manuals_client_example_runs(testbed, client, monkeypatch, capsys):
    monkeypatch.setenv("FIVESHADES_URL", testbed.url)
    pages = (Path(__file__).parents[2] / "docs").rglob("python.md")
    manual = "".join(page.read_text("utf-8") for page in pages)
    examples = [block.split("```")[0] for block in manual.split("```python")[1:]]
    exec(next(example for example in examples if "import Client" in example))
    assert len(capsys.readouterr().out.splitlines()) == 2
