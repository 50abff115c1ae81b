"""What release 0.1.0 stored opens whole, and the paper's method still gives the same.

The archive has a broker's state and a study folder of `paris-small`, both written by that release.
"""

import pickle
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from fiveshades import study
from fiveshades.scenario import dump_scenario
from fiveshades.wire import EpochResult
from helpers import small_scenario
from processes import Up, fiveshades, run_results


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).with_name("stored-0.1.0.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.slow
def test_a_study_is_resumed_and_takes_options(stored):
    grid = "--drops 1 --shade S3 --mu 0.5 --adaptive"
    done = fiveshades("study", "--scenario", "paris-small", *grid.split(), "-o", stored / "study")
    # S3 with the option, and four split bands: without and with it, and the same with own nulls.
    assert "Computed 5 new cells" in done.stdout
    assert done.stderr.count("Cells of an earlier release were reused") == 1
    old = pd.read_parquet(stored / "study/ues.parquet").query("options == ''").rate_mbps
    today = [ue["rate_mbps"] for ue in run_results()["S3"]["ues"]]
    assert old.tolist() == pytest.approx(today, rel=1e-3, abs=1e-3)


def test_pickled_results_open():
    result = study.run("paris-small", shades="S0")["S0"]
    written = pickle.dumps([result, EpochResult], 0)
    for now, then in (
        (b"model.evaluation.result", b"model._result"),
        (b"wire.rest", b"wire._rest"),
    ):
        assert now in written
        written = written.replace(now, then)
    assert pickle.loads(written) == [result, EpochResult]
    earlier = result.model_copy()
    del earlier.__dict__["robust"]  # a field that release 0.1.0 did not have
    assert pickle.loads(pickle.dumps(earlier)) == result


@pytest.mark.slow
def test_a_brokers_state_goes_on(stored):
    with Up(stored / "state") as up:
        old = up.wait_ready().result(2)
        assert (old["shade"], old["mu"], old["objective"]) == ("S3", 2, "correlation")
        assert (old["rate_mbps"]["median"], len(old["ues"])) == (172.85923458243334, 18)
        assert up.get("/v1/audit", epoch=2)["entries"]
        policy = up.get("/A1-P/v2/policytypes/fiveshades_Shade_1.0.0/policies/p1")
        assert policy == {"shade": "S3", "mu": 2}
        epoch = up.put_shade("S3", operator_shades={"C": "S1"})
        assert up.result(epoch)["status"] == "applied"

    # Without that operator the policy cannot stand, so sharing ends.
    scenario = small_scenario()
    two = scenario.model_copy(update={"operators": scenario.operators[:2]})
    (stored / "two.yaml").write_text(dump_scenario(two))
    with Up(stored / "state", scenario=stored / "two.yaml") as up:
        now = up.wait_ready().result(epoch + 1)
        assert (now["status"], now["shade"], now["operator_shades"]) == ("applied", "S0", {})
        assert up.result(epoch)["operator_shades"] == {"C": "S1"}
