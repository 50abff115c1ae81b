"""Tracing on a real Dask cluster."""

import os
import signal
import subprocess

import psutil
import pytest

from clusters import dask_cluster
from fiveshades.basics import InputError
from fiveshades.oracle import trace
from fiveshades.oracle.cache import untraced_masts
from fiveshades.scenario import dump_scenario, with_settings
from pools import assert_same_pool, two_blocks
from processes import COMMAND, eventually

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("sionna"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]


def test_a_trace_that_is_interrupted_and_loses_a_worker_gives_the_same_pool(tmp_path, monkeypatch):
    scene = tmp_path / "scene"
    file = tmp_path / "s.yaml"
    scenario = two_blocks(scene, [(-30, 3, 28), (15, 0, 30)])
    scenario = with_settings(scenario, {"reach.radius_m": 40, "tracing.shared_rays": True})
    file.write_text(dump_scenario(scenario))
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path / "alone"))
    alone = trace(scenario)
    monkeypatch.setenv("FIVESHADES_CACHE", str(tmp_path / "cache"))
    with dask_cluster(tmp_path / "dask") as local:
        worker = psutil.Process(local.add_worker().pid)
        command = [COMMAND, "trace", "--scenario", file, "--cluster", local.address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as first:
            eventually(lambda: len(untraced_masts(scenario)) == 1 and worker.children())
            first.send_signal(signal.SIGINT)
            assert "Traceback" not in first.communicate()[1]
            assert first.returncode == 130
        eventually(lambda: not worker.children())

        def progress(done, total):
            assert total == 1
            if done:
                (tmp_path / "hidden").rename(scene)
            else:
                scene.rename(tmp_path / "hidden")  # as from a worker on another machine
                worker.kill()
                local.add_worker()

        assert_same_pool(trace(scenario, progress, cluster=local.address), alone)
    assert not (tmp_path / "dask" / "workers-cache").exists()


@pytest.mark.parametrize("fault", ["libllvm19", "Its sionna-rt is 1.0"])
def test_a_worker_that_cannot_trace_the_same_is_named(fault, tmp_path):
    if fault == "libllvm19":
        env = {"DRJIT_LIBLLVM_PATH": str(tmp_path / "missing.so"), "CUDA_VISIBLE_DEVICES": ""}
    else:
        (record := tmp_path / "old" / "sionna_rt-1.0.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text("Name: sionna-rt\nVersion: 1.0\n")
        env = {"PYTHONPATH": os.pathsep.join([str(record.parent), os.getenv("PYTHONPATH", "")])}
    with dask_cluster(tmp_path / "dask") as local:
        local.add_worker(**env)
        scenario = two_blocks(tmp_path / "scene", [(-30, 3, 27)])
        with pytest.raises(InputError, match=f"On the worker tcp://127.0.0.1.*{fault}"):
            trace(scenario, cluster=local.address)
