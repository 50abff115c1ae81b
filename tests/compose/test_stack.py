"""The real image and the committed compose.yaml, on a real engine. `make test-compose` runs it."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from fiveshades.model._shades import SHADES
from fiveshades.runtime._ports import free_port
from fiveshades.scenario._files import dump_scenario
from helpers import small_scenario
from processes import Rest, assert_same_result, eventually, fiveshades, run_results

pytestmark = pytest.mark.compose
ROOT = Path(__file__).parents[2]
PROBE = "import socket, sys; socket.create_connection((sys.argv[1], sys.argv[2]), timeout=2)"
KERNELS = "import numpy, threadpoolctl; print(threadpoolctl.threadpool_info()[0]['architecture'])"


def docker(*arguments, check=True):
    return subprocess.run(
        ["docker", *map(str, arguments)], capture_output=True, text=True, check=check
    )


class Stack(Rest):
    def __init__(self, file):
        super().__init__(free_port())
        plugin = docker("compose", "version", check=False).returncode == 0
        self._command = ["docker", "compose"] if plugin else ["docker-compose"]
        self._command += ["-f", file, "-p", f"fiveshades-test-{self.port}"]

    def compose(self, *arguments):
        env = os.environ | {"FIVESHADES_PORT": str(self.port)}
        done = subprocess.run([*self._command, *arguments], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def containers(self):
        found = json.loads(docker("inspect", *self.compose("ps", "-a", "-q").split()).stdout)
        return {c["Config"]["Labels"]["com.docker.compose.service"]: c for c in found}


@contextmanager
def running(file):
    stack = Stack(file)
    try:
        stack.compose("build")
        stack.compose("up", "-d")
        eventually(stack.is_ready, 600)
        assert stack.result(1, wait=300)["status"] == "applied"
        yield stack
    finally:
        print(stack.compose("logs", "--tail", "3", "broker", "oracle", "evaluator"))
        stack.http.close()
        stack.compose("down", "--volumes")


@pytest.fixture(scope="class")
def stack():
    with running(ROOT / "compose.yaml") as stack:
        yield stack


class TestFullStack:
    @pytest.mark.parametrize("shade", SHADES)
    def test_each_shade_equals_run(self, stack, shade):
        answer = stack.result(stack.put_shade(shade), wait=300)
        assert_same_result(answer, run_results(scenario="paris")[shade])

    def test_every_container_is_healthy_and_not_root(self, stack):
        def states():
            return {c["State"].get("Health", {}).get("Status") for c in stack.containers().values()}

        eventually(lambda: states() == {"healthy", None}, 120)
        containers = stack.containers()
        assert containers.pop("credentials")["State"]["ExitCode"] == 0
        assert len(containers) == 34
        assert {(c["Config"]["User"], c["RestartCount"]) for c in containers.values()} == {
            ("10001", 0)
        }
        published = [
            p for c in containers.values() for p in c["HostConfig"]["PortBindings"].values()
        ]
        assert published == [[{"HostIp": "127.0.0.1", "HostPort": str(stack.port)}]]

    def test_a_container_has_the_hosts_blas_kernels(self, stack):
        inside = docker("exec", stack.containers()["ric-a"]["Id"], "python", "-c", KERNELS).stdout
        assert inside == subprocess.check_output([sys.executable, "-c", KERNELS], text=True)

    def test_an_operator_reaches_no_rival_no_redis_and_no_rest_api(self, stack):
        containers = stack.containers()

        def reaches(service, port, origin="ric-a"):
            networks = containers[service]["NetworkSettings"]["Networks"].values()
            probe = ("exec", containers[origin]["Id"], "python", "-c", PROBE)
            return any(
                docker(*probe, n["IPAddress"], port, check=False).returncode == 0 for n in networks
            )

        assert reaches("precoder-a-2-1", 50051)
        assert reaches("redis", 6379, origin="broker")
        assert reaches("broker", 8000, origin="broker")
        for service, port in [
            ("ric-b", 50051),
            ("precoder-c-1-1", 50051),
            ("redis", 6379),
            ("broker", 8000),
        ]:
            assert not reaches(service, port), service

    def test_a_service_has_its_own_key_alone_and_the_image_has_none(self, stack):
        found = docker(
            "exec", stack.containers()["ric-b"]["Id"], "find", "/keys", "-name", "key.pem"
        )
        assert found.stdout.split() == ["/keys/ric-b/key.pem"]
        docker(
            "run",
            "--rm",
            "--network=none",
            "--entrypoint=test",
            "fiveshades:local",
            "!",
            "-e",
            "/keys",
        )

    def test_it_stops_cleanly_and_keeps_its_state(self, stack):
        stored = stack.result(stack.put_shade("S2"), wait=300)
        stack.compose("stop")
        assert {c["State"]["ExitCode"] for c in stack.containers().values()} == {0}
        stack.compose("start", "redis", "broker")
        assert eventually(lambda: stack.http.get("/v1/results/latest").json() == stored)


def test_the_image_traces_a_users_scenario_and_restarts_a_crashed_service(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(dump_scenario(small_scenario(tracing__pool_points=80, tracing__rays=5000)))
    fiveshades(
        "compose",
        "--scenario",
        path,
        "--group",
        "operator",
        "-o",
        tmp_path / "compose.yaml",
        cwd=ROOT,
    )
    with running(tmp_path / "compose.yaml") as stack:
        docker("exec", stack.containers()["precoders-b"]["Id"], "sh", "-c", "kill 1")
        answer = stack.result(stack.put_shade("S4"), wait=300)
        assert_same_result(answer, run_results(scenario=path)["S4"])
        assert stack.containers()["precoders-b"]["RestartCount"] == 1

        epoch = stack.put_shade("S3", objective="proportional-fair", budget_bytes=20_000)
        flags = ("--shade", "S3", "--objective", "proportional-fair", "--budget", "20kB")
        assert_same_result(stack.result(epoch, wait=300), run_results(*flags, scenario=path)["S3"])
