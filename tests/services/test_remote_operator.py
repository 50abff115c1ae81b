"""One operator on another host: two network namespaces joined by a cable."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from processes import COMMAND, assert_same_result, eventually, need, run_results

pytestmark = pytest.mark.slow
CENTRE = "10.77.0.1"
REMOTE = "10.77.0.2"


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


@pytest.fixture
def hosts():
    need(shutil.which("ip") and shutil.which("nft") and os.geteuid() == 0, "needs root, ip and nft")
    names = {CENTRE: f"fiveshades-{os.getpid()}-centre", REMOTE: f"fiveshades-{os.getpid()}-remote"}
    with ExitStack() as cleanup:
        for name in names.values():
            ip(f"netns add {name}")
            cleanup.callback(ip, f"netns delete {name}")
        ip(f"link add cable netns {names[CENTRE]} type veth peer name cable netns {names[REMOTE]}")
        for address, name in names.items():
            for step in (
                f"address add {address}/24 dev cable",
                "link set cable up",
                "link set lo up",
            ):
                ip(f"-n {name} {step}")

        def on(address, *command, wait=True):
            command = ["ip", "netns", "exec", names[address], *map(str, command)]
            if wait:
                return subprocess.run(command, capture_output=True, text=True, timeout=300)
            process = subprocess.Popen(command)
            cleanup.callback(process.wait, 30)
            cleanup.callback(process.terminate)
            return process

        yield on


def test_an_operator_on_another_host_joins_is_cut_off_and_comes_back(hosts, tmp_path):
    scenario = ("--scenario", "paris-small")
    keys = tmp_path / "state/credentials"
    assert hosts(CENTRE, COMMAND, "credentials", keys, *scenario).returncode == 0
    for folder in [keys / "ric-c", *keys.glob("precoder-c-*")]:
        shutil.copytree(folder, tmp_path / "c" / folder.name)
    # The operator starts first, with nobody to join.
    serve = ("serve", "operator-c", "--credentials", tmp_path / "c", "--broker", f"{CENTRE}:50051")
    hosts(REMOTE, COMMAND, *serve, "--address", REMOTE, *scenario, wait=False)
    up = ("up", "--remote", "C", "--address", CENTRE, "--grpc-port", 50051)
    hosts(CENTRE, COMMAND, *up, "--state-dir", tmp_path / "state", *scenario, wait=False)

    def ask(*arguments):
        return json.loads(hosts(CENTRE, COMMAND, *arguments, "--json").stdout or "{}")

    eventually(lambda: ask("status").get("ready"), 180)
    assert_same_result(ask("shade", "S3")["results"][0], run_results()["S3"])
    assert hosts(REMOTE, COMMAND, "shade", "S0", "--url", f"http://{CENTRE}:8000").returncode == 1

    # Packets vanish, so no connection is told that it has broken.
    rules = (
        "table inet cut { chain in { type filter hook input priority 0; iifname cable drop; }; }"
    )
    assert hosts(REMOTE, "nft", rules).returncode == 0
    ask("shade", "S4", "--no-wait")
    eventually(lambda: ask("status")["missing"] == ["ric-c", "precoder-c-1-1", "precoder-c-1-2"])
    assert ask("shade")["status"] == "degraded"
    assert hosts(REMOTE, "nft", "flush ruleset").returncode == 0
    assert_same_result(ask("results", "--timeout", 120)["results"][0], run_results()["S4"])
