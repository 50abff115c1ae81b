"""The real image and the committed compose.yaml, on a real engine. `make test-compose` runs it."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from containers import docker
from fiveshades.model.sharing import SHADES
from fiveshades.runtime import free_port
from fiveshades.scenario import dump_scenario
from helpers import small_scenario
from processes import Rest, assert_same_result, eventually, fiveshades, renamed, run_results

pytestmark = pytest.mark.compose
ROOT = Path(__file__).parents[2]
PROBE = "import socket, sys; socket.create_connection((sys.argv[1], sys.argv[2]), timeout=2)"
TOKEN = "a-secret-of-some-length"
LISTENER = """
import http.server as h
class Listener(h.BaseHTTPRequestHandler):
    def do_POST(self):
        print(self.rfile.read(int(self.headers["Content-Length"])).decode(), flush=True)
        self.send_response(204)
        self.end_headers()
h.HTTPServer(("", 8081), Listener).serve_forever()
"""
KERNELS = "import numpy, threadpoolctl; print(threadpoolctl.threadpool_info()[0]['architecture'])"


class Stack(Rest):
    def __init__(self, file, **variables):
        super().__init__(free_port(), variables.get("FIVESHADES_TOKEN"))
        self.project, self._variables = f"fiveshades-test-{self.port}", variables
        self._command = ["docker", "compose", "-f", file, "-p", self.project]

    def compose(self, *arguments, excused=None):
        env = os.environ | self._variables | {"FIVESHADES_PORT": str(self.port)}
        done = subprocess.run([*self._command, *arguments], env=env, capture_output=True, text=True)
        excusable = excused and excused in done.stderr
        assert done.returncode == 0 or excusable, done.stdout + done.stderr
        return done.stdout

    def remove(self):
        """Docker can miscount a network's endpoints when many leave at once (moby/moby#42119).

        It then keeps the empty network until it restarts, and Compose stops before the volumes.
        """
        self.compose("down", "--volumes", excused="has active endpoints")
        ours = ("-q", "--filter", f"label=com.docker.compose.project={self.project}")
        assert docker("ps", "-a", *ours).stdout == ""
        if volumes := docker("volume", "ls", *ours).stdout.split():
            docker("volume", "rm", *volumes)

    def containers(self):
        found = json.loads(docker("inspect", *self.compose("ps", "-a", "-q").split()).stdout)
        return {c["Config"]["Labels"]["com.docker.compose.service"]: c for c in found}


def a1_call(stack, method, path, *flags):
    """From a container that is not one of the stack's, as the manual's recipe has it."""
    url = f"http://broker:8000/A1-P/v2/policytypes{path}"
    run = ("run", "--rm", f"--network={stack.project}_control", "--entrypoint=curl")
    curl = ("-sS", "--noproxy", "*", "-X", method, "-w", "\n%{http_code}", *flags, url)
    body, _, status = docker(*run, "fiveshades:local", *curl).stdout.rpartition("\n")
    return int(status), json.loads(body or "null")


@contextmanager
def running(file, **variables):
    stack = Stack(file, **variables)
    try:
        stack.compose("up", "-d")
        eventually(stack.is_ready, 600)
        assert stack.result(1, wait=300)["status"] == "applied"
        yield stack
    finally:
        print(stack.compose("logs", "--tail", "3", "broker", "oracle", "evaluator"))
        stack.http.close()
        stack.remove()


@pytest.fixture(scope="class")
def stack():
    with running(ROOT / "compose.yaml") as stack:
        yield stack


class TestFullStack:
    @pytest.mark.parametrize("shade", SHADES)
    def test_each_shade_equals_run(self, stack, shade):
        answer = stack.result(stack.put_shade(shade), wait=300)
        assert_same_result(answer, run_results(scenario="paris")[shade])

    def test_s0_with_own_nulls_equals_run(self, stack):
        answer = stack.result(stack.put_shade("S0", own_nulls=True), wait=300)
        expected = run_results("--shade", "S0", "--own-nulls", scenario="paris")["S0"]
        assert_same_result(answer, expected)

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

    def test_its_redis_is_one_that_the_client_supports(self, stack):
        info = docker("exec", stack.containers()["redis"]["Id"], "redis-cli", "info").stdout
        major, minor = re.search(r"redis_version:(\d+)\.(\d+)", info).groups()
        assert (int(major), int(minor)) >= (7, 2)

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

    def test_a_second_up_keeps_the_keys_and_the_containers(self, stack):
        def identities():
            containers = stack.containers()
            del containers["credentials"]
            keys = [
                docker("exec", containers[name]["Id"], "grep", "-r", "", "/keys").stdout
                for name in ("broker", "ric-b", "precoder-c-3-3")
            ]
            return keys, {
                name: (c["Id"], c["State"]["StartedAt"]) for name, c in containers.items()
            }

        before, maker = identities(), stack.containers()["credentials"]["Id"]
        stack.compose("up", "-d")
        assert docker("wait", maker).stdout.strip() == "0"
        assert docker("logs", maker).stdout.splitlines()[-1].startswith("Kept")
        assert identities() == before

        def joins():
            return stack.compose("logs", "broker").count("ric-b joined")

        earlier = joins()
        stack.compose("restart", "ric-b")
        eventually(lambda: joins() > earlier, 300)  # until then the broker may know of no restart
        answer = stack.result(stack.put_shade("S1"), wait=300)
        assert_same_result(answer, run_results(scenario="paris")["S1"])
        assert answer["reused_from"] is None

    def test_a_non_rt_ric_without_a_token_is_told_of_it(self, stack):
        status, body = a1_call(stack, "GET", "")
        assert (status, "FIVESHADES_TOKEN" in body["detail"]) == (403, True)

    def test_it_stops_cleanly_and_keeps_its_state(self, stack):
        stored = stack.result(stack.put_shade("S2"), wait=300)
        stack.compose("stop")
        assert {c["State"]["ExitCode"] for c in stack.containers().values()} == {0}
        stack.compose("start", "redis", "broker")
        assert eventually(lambda: stack.http.get("/v1/results/latest").json() == stored)


@pytest.fixture(scope="class")
def own(tmp_path_factory):
    """A stack with a token, on a user's scenario that has to be traced."""
    path = tmp_path_factory.mktemp("own") / "mine.yaml"
    scenario = small_scenario(tracing__pool_points=80, tracing__rays=5000)
    path.write_text(dump_scenario(renamed(scenario, ["中国移动", "B", "AT&T $HOME"])), "utf-8")
    file = path.with_name("compose.yaml")
    fiveshades("compose", "--scenario", path, "--group", "operator", "-o", file, cwd=ROOT)
    with running(file, FIVESHADES_TOKEN=TOKEN, FIVESHADES_A1_CALLBACK_HOSTS="nonrtric") as stack:
        yield stack, path


@contextmanager
def non_rt_ric(stack):
    """A container that takes A1 notifications. Gives what it has got."""
    run = ("run", "-d", "--entrypoint=python", "fiveshades:local", "-c", LISTENER)
    container = docker(*run).stdout.strip()
    try:
        docker("network", "connect", "--alias", "nonrtric", f"{stack.project}_control", container)
        yield lambda: docker("logs", container).stdout
    finally:
        docker("rm", "-f", container)


class TestOwnStack:
    def test_the_image_traces_a_users_scenario_and_restarts_a_crashed_service(self, own):
        stack, path = own
        docker("exec", stack.containers()["precoders-b"]["Id"], "sh", "-c", "kill 1")
        answer = stack.result(stack.put_shade("S4"), wait=300)
        assert_same_result(answer, run_results(scenario=path)["S4"])
        assert stack.containers()["precoders-b"]["RestartCount"] == 1

        epoch = stack.put_shade("S3", objective="proportional-fair", budget_bytes=20_000)
        flags = ("--shade", "S3", "--objective", "proportional-fair", "--budget", "20kB")
        assert_same_result(stack.result(epoch, wait=300), run_results(*flags, scenario=path)["S3"])

    def test_a_non_rt_ric_in_another_container_synchronizes_its_policy(self, own):
        stack, policies = own[0], "/fiveshades_Shade_1.0.0/policies"
        call = partial(a1_call, stack)
        token = ("-H", f"Authorization: Bearer {TOKEN}")
        its_own = f"{policies}/its-own?notificationDestination=http://nonrtric:8081/status"

        def put():
            return call("PUT", its_own, *token, "-d", '{"shade": "S2"}')[0]

        stack.http.put(f"/A1-P/v2/policytypes{policies}/by-hand", json={"shade": "S4"})
        assert call("GET", "")[0] == 401
        with non_rt_ric(stack) as notifications:
            assert put() == 409
            assert call("GET", policies, *token) == (200, ["by-hand"])
            assert call("DELETE", f"{policies}/by-hand", *token)[0] == 204
            assert stack.get("/v1/shade")["shade"] == "S0"
            assert put() == 201
            eventually(lambda: '"ENFORCED"' in notifications())

            stack.put_shade("S1")
            assert call("GET", policies, *token) == (200, ["its-own"])
            assert put() == 200
            assert stack.get("/v1/shade")["shade"] == "S2"

    def test_damage_to_redis_is_repaired_and_told_and_no_number_is_used_twice(self, own):
        stack = own[0]
        last = stack.result(stack.put_shade("S3"), wait=300)["epoch"]
        stack.compose("stop", "broker", "redis")
        damage = "cd /data/appendonlydir; truncate -s 30000 *incr*; truncate -s +999 *incr*"
        stack.compose("run", "--rm", "--entrypoint=sh", "redis", "-c", damage)
        stack.compose("rm", "-f", "broker")
        stack.compose("up", "-d", "--no-deps", "redis", "broker")
        eventually(stack.is_ready, 300)
        assert "Repaired Redis's data" in stack.compose("logs", "redis")
        assert f" to {last}, with any result" in stack.get("/v1/status")["warnings"][0]
        answer = stack.result("latest", wait=300)
        assert (answer["epoch"], answer["shade"], answer["status"]) == (last + 1, "S3", "applied")

    def test_the_volume_of_an_earlier_release_opens_whole(self, own):
        """Redis 7.0.15 wrote it: the state of release 0.1.0 as a snapshot, and then a refusal."""
        stack, archive = own[0], Path(__file__).with_name("redis-7.0-volume.tar.gz")
        stack.compose("stop", "broker", "redis")
        shell = ("run", "--rm", "--no-deps", "--entrypoint=sh", f"--volume={archive}:/old.tgz:ro")
        stack.compose(*shell, "redis", "-c", "cd /data && rm -r * && tar -xzf /old.tgz")
        stack.compose(*shell, "broker", "-c", "rm /data/fiveshades-epochs.json")
        stack.compose("up", "-d", "--no-deps", "--force-recreate", "redis", "broker")
        eventually(stack.is_ready, 300)
        old = stack.result(2)
        assert (old["rate_mbps"]["median"], len(old["ues"])) == (172.85923458243334, 18)
        entries = stack.get("/v1/audit", epoch=2)["entries"]
        assert [entry["messages"] for entry in entries if entry["action"] == "refused"] == [3]
        assert stack.get("/v1/status")["warnings"] == []
        assert "Repaired" not in stack.compose("logs", "redis")
