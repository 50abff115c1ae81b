"""Real processes, killed and frozen in the middle of an epoch."""

import itertools
import os
import signal
import time
from contextlib import contextmanager, suppress

import pytest

from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import Up, assert_same_result, eventually, fiveshades, run_results

pytestmark = pytest.mark.slow
SEEDS = itertools.count(100)


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("killed")) as up:
        yield up.wait_ready()


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


@contextmanager
def halfway(up, seed, **options):
    """Yield an S4 epoch that C's frozen precoders hold up, after the operators' exchange."""
    up.wait_ready().result(up.put_shade("S4", **options))
    with frozen(up.pid("precoders-c")):
        epoch = up.post_drop(seed)
        eventually(
            lambda: any(entry["action"] == "delivered" for entry in up.get("/v1/audit")["entries"])
        )
        yield epoch


def assert_undisturbed(up, epoch, seed, shade="S4", *flags):
    """Check that an epoch is computed anew, and gives what `run` gives."""

    def result_if_served():
        response = up.http.get(f"/v1/results/{epoch}?wait=60")
        return response.is_success and response.json()

    answer = eventually(result_if_served)
    assert_same_result(answer, run_results("--seed", seed, "--shade", shade, *flags)[shade])
    assert answer["reused_from"] is None


@pytest.mark.parametrize(
    ("process", "service"),
    [
        ("redis", "redis"),
        ("broker", None),
        ("oracle", "oracle"),
        ("evaluator", "evaluator"),
        ("ric-b", "ric-b"),
        ("precoders-a", "precoder-a-1-2"),
    ],
)
def test_a_killed_service_is_named_and_the_epoch_completes_once_it_is_back(up, process, service):
    seed = next(SEEDS)
    pid = up.pid(process)
    with halfway(up, seed) as epoch, frozen(up.process.pid):  # no restart just yet
        os.kill(pid, signal.SIGKILL)
        if service:
            eventually(lambda: service in up.missing())
            answer = up.result(epoch, wait=0)
            assert answer["status"] == "degraded"
            assert service in answer["missing"]
            assert "rate_mbps" not in answer
            assert not up.is_ready()
        if process == "redis":
            refusal = up.http.put("/v1/shade", json={"shade": "S1"})
            assert refusal.status_code == 503
            assert "Redis" in refusal.json()["detail"]
    eventually(lambda: up.pid(process) != pid)
    assert_undisturbed(up, epoch, seed)
    assert up.get("/v1/shade")["epoch"] == epoch


@pytest.mark.parametrize("process", ["broker", "oracle", "ric-b"])
def test_a_service_killed_in_the_middle_of_the_rounds_changes_nothing(up, process):
    def rounds_so_far():
        entries = up.get("/v1/audit")["entries"]
        return min((entry["messages"] for entry in entries if entry["bs"]), default=0)

    seed = next(SEEDS)
    up.wait_ready().result(up.put_shade("S3", method="tuned", private_share="bargain"))
    pid = up.pid(process)
    ric = up.pid("ric-c")
    epoch = up.post_drop(seed)
    while True:  # C runs only in short bursts, so the rounds cannot end unseen
        with frozen(ric):
            if rounds := rounds_so_far():
                os.kill(pid, signal.SIGKILL)
                break
        time.sleep(0.005)
    assert rounds < 8
    eventually(lambda: up.pid(process) != pid)
    assert_undisturbed(up, epoch, seed, "S3", "--method", "tuned", "--private-share", "bargain")


def test_a_frozen_service_is_named_and_the_epoch_completes_once_it_thaws(up):
    seed = next(SEEDS)
    with halfway(up, seed) as epoch:
        eventually(lambda: up.missing() == ["precoder-c-1-1", "precoder-c-1-2"])
        assert up.result(epoch, wait=0)["status"] == "degraded"
        assert (
            "precoder-c-1-1"
            in fiveshades("results", "--timeout", 0, "--url", up.url, status=1).stderr
        )
    assert_undisturbed(up, epoch, seed)


def test_a_write_that_timed_out_cannot_undo_an_acknowledged_one(up):
    with frozen(up.wait_ready().pid("redis")):
        assert up.http.put("/v1/shade", json={"shade": "S1"}).status_code == 503
    epoch = up.put_shade("S2")
    pid = up.pid("broker")
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: up.pid("broker") != pid)
    now = up.wait_ready().get("/v1/shade")
    assert (now["epoch"], now["shade"]) == (epoch, "S2")


def test_too_small_a_budget_fails_the_epoch_with_the_mend(up):
    result = up.wait_ready().result(up.put_shade("S3", budget_bytes=10))
    assert result["status"] == "failed"
    assert "give at least" in result["reason"]
    assert up.result(up.put_shade("S3"))["status"] == "applied"


@pytest.mark.parametrize("process", ["broker", "ric-b"])
def test_an_exchange_in_two_rounds_is_made_again_after_a_kill(up, process):
    seed = next(SEEDS)
    options = {"objective": "proportional-fair", "reciprocity": True}
    with halfway(up, seed, **options) as epoch:
        pid = up.pid(process)
        os.kill(pid, signal.SIGKILL)
        eventually(lambda: up.pid(process) != pid)
    flags = ["--seed", seed, "--shade", "S4", "--objective", "proportional-fair", "--reciprocity"]
    assert_same_result(up.wait_ready().result(epoch), run_results(*flags)["S4"])


def test_nothing_acknowledged_is_lost_when_everything_is_killed(tmp_path):
    with Up(tmp_path, "--keep", 3) as up:
        a1 = "/A1-P/v2/policytypes/fiveshades_Shade_1.0.0/policies/kept"
        up.wait_ready().http.put(a1, json={"shade": "S3", "mu": 2})
        stored = up.result("latest")
        audit = up.get("/v1/audit")
        with halfway(up, 7):
            burst = [up.put_shade("S4") for _ in range(6)]
            for child in up.children():
                child.kill()
            up.stop(signal.SIGKILL)
        up.start().wait_ready()
        assert up.result(stored["epoch"]) == stored
        assert up.get(a1) == {"shade": "S3", "mu": 2}
        assert up.get("/v1/audit", epoch=stored["epoch"]) == audit
        assert_undisturbed(up, burst[-1], 7)
        assert up.http.get(f"/v1/results/{burst[0]}").status_code == 410
        assert len(up.get("/v1/epochs")) <= 6

    with Up(tmp_path, "--layers", 1) as up:  # another scenario on the same state
        answer = up.wait_ready().result(burst[-1] + 1)
        assert_same_result(answer, run_results("--layers", 1)["S4"])
        assert up.result(burst[-1])["seed"] == 7


def test_an_epoch_that_cannot_be_computed_fails_with_the_reason(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(dump_scenario(small_scenario(ues__min_path_gain_db=-10)))
    with Up(tmp_path / "state", scenario=path) as up:
        answer = up.wait_ready().result(1)
        assert answer["status"] == "failed"
        assert "Operator A covers no" in answer["reason"]
        assert up.is_ready()


@pytest.mark.parametrize("started", [0, 1, 10])
def test_ctrl_c_during_start_up_leaves_nothing_running(tmp_path, started):
    with Up(tmp_path) as up:
        eventually(lambda: (tmp_path / "lock").exists() and len(up.children()) >= started)
        if started == 10:
            os.kill(up.pid("oracle"), signal.SIGSTOP)
        assert not up.stop(signal.SIGINT)
    for log in [tmp_path / "console", *tmp_path.glob("logs/*")]:
        assert "Traceback" not in log.read_text()
    assert not (tmp_path / "pids.json").exists()
