"""A service that cannot reach a peer says why, and so does the broker where it can know."""

import asyncio
import logging
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager
from functools import partial

import httpx
import pytest

from fiveshades.runtime import (
    Endpoint,
    KeyFolder,
    Peers,
    Refused,
    ServiceOptions,
    faults_of,
    free_port,
    listening_socket,
    serve_monitor,
)
from fiveshades.runtime.diagnosis import cause_of
from fiveshades.runtime.failures import Unreachable
from fiveshades.scenario import dump_scenario
from fiveshades.wire.v1.broker_pb2 import FetchRequest
from fiveshades.wire.v1.broker_pb2_grpc import (
    BrokerServicer,
    BrokerStub,
    add_BrokerServicer_to_server,
)
from helpers import small_scenario
from processes import COMMAND, Up, assert_same_result, eventually, fiveshades, run_results


async def health_after_a_call(keys, address):
    """Return the answer of a RIC's /healthz after it has failed to call that address."""
    peers = Peers(
        Endpoint("ric-a", ServiceOptions(small_scenario(), keys, address), logging.getLogger())
    )
    with listening_socket("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/healthz"
        monitor = asyncio.create_task(serve_monitor("ric-a", listener))
        with pytest.raises(Unreachable) as failure:
            await peers.call("broker", BrokerStub(peers.channel("broker")).Fetch, FetchRequest(), 2)
        answer = await asyncio.to_thread(httpx.get, url, trust_env=False)
        monitor.cancel()
        await asyncio.gather(monitor, peers.close(), return_exceptions=True)
    faults_of("ric-a").clear()
    assert str(failure.value) in answer.text
    return answer


@pytest.mark.parametrize(
    ("case", "status", "words"),
    [
        ("other keys", 503, "keys of different authorities"),
        ("other service", 503, "another service answers"),
        ("REST port", 503, "no gRPC service"),
        ("no address", 503, "host:port"),
        ("not started", 200, "refused"),
        pytest.param("frozen", 200, "does not answer", marks=pytest.mark.slow),
    ],
)
def test_each_cause_is_told_apart(testbed, tmp_path, case, status, words):
    KeyFolder(tmp_path, ["ric-a"]).issue()
    keys = tmp_path if case == "other keys" else testbed.folder / "credentials"
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = {
            "other keys": testbed.grpc_address("broker"),
            "other service": testbed.grpc_address("oracle"),
            "REST port": f"127.0.0.1:{testbed.port}",
            "no address": "127.0.0.1:port",
            "not started": f"127.0.0.1:{free_port()}",
            "frozen": f"127.0.0.1:{mute.getsockname()[1]}",
        }[case]
        answer = asyncio.run(health_after_a_call(keys, address))
    assert answer.status_code == status
    assert f"ric-a cannot reach broker at {address}: " in answer.text
    assert words in answer.text


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ("errors resolving broker:50051: [field:hostname lookup error:", "unknown-name"),
        ("connect failed: addr: ipv4:10.0.0.1:1 error: Network is unreachable", "no-route"),
        ("Tls handshake failed: CERTIFICATE_VERIFY_FAILED: certificate has expired", "expired"),
        ("UNKNOWN: ipv4:10.0.0.1:50051: tcp handshaker shutdown", "silent"),
        ("Socket closed", "broken"),
    ],
)
def test_causes_that_loopback_cannot_show(details, cause):
    assert cause_of(details) == cause


def test_a_long_refusal_in_any_script_arrives_as_that(tmp_path):
    reason = "100% of " + "中国移动, " * 999

    class Refusing(BrokerServicer):
        async def Fetch(self, request, context):
            raise Refused(reason)

        Heartbeat = Publish = Report = Fetch

    async def call():
        options = ServiceOptions(small_scenario(), tmp_path, f"127.0.0.1:{port}", grpc_port=port)
        endpoint = Endpoint("broker", options, logging.getLogger())
        peers = Peers(endpoint)
        async with endpoint.serving(partial(add_BrokerServicer_to_server, Refusing())):
            with pytest.raises(Refused) as refusal:
                await peers.call(
                    "broker", BrokerStub(peers.channel("broker")).Fetch, FetchRequest()
                )
            await peers.close()
        return str(refusal.value)

    port = free_port()
    KeyFolder(tmp_path, ["broker"]).issue()
    assert asyncio.run(call()).startswith(f"broker: {reason[:500]}")


@contextmanager
def operator_c(up, keys, scenario):
    """Run operator C's services in one process. Yield a getter of /healthz, and the log."""
    port = free_port()
    log = up.folder / "c.log"
    command = [COMMAND, "serve", "operator-c", "--scenario", scenario, "--credentials", keys]
    command += [f"--broker=127.0.0.1:{up.grpc_port}", f"--http-port={port}"]
    with log.open("w") as file, subprocess.Popen(command, stderr=file) as process:
        try:
            yield lambda: httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False), log
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert "Traceback" not in log.read_text()


@pytest.mark.slow
def test_a_wrong_scenario_and_wrong_keys_are_told_until_they_are_mended(tmp_path):
    other = tmp_path / "other.yaml"
    other.write_text(dump_scenario(small_scenario(scheduler__layers=1)))
    with Up(tmp_path, "--remote", "C") as up:
        keys = tmp_path / "credentials"
        eventually(lambda: up.missing() == ["ric-c", "precoder-c-1-1", "precoder-c-1-2"])
        with operator_c(up, keys, other) as (health, log):
            words = "ric-c runs another scenario"
            eventually(lambda: health().status_code == 503 and words in health().text)
            eventually(lambda: words in up.console() and words in log.read_text())
            epoch = up.result(1, wait=0)
            assert (epoch["status"], words in epoch["reason"]) == ("degraded", True)

        with operator_c(up, keys, "paris-small") as (health, _):
            assert_same_result(up.result(1), run_results()["S0"])
            assert (health().status_code, health().text) == (200, "alive\n")

        # The keys are made anew under the running services, and C restarts with them.
        shutil.rmtree(keys / "oracle")
        fiveshades("credentials", keys, "--scenario", "paris-small")
        with operator_c(up, keys, "paris-small") as (health, log):
            eventually(lambda: health().status_code == 503 and "TLS fails" in log.read_text())
            up.put_shade("S1")
            reasons = {
                service["name"]: service["reason"] for service in up.get("/v1/status")["services"]
            }
            assert "keys were replaced" in reasons["ric-c"]
            assert reasons["ric-a"] is None
            eventually(lambda: "evaluator cannot reach ric-c" in up.result(2, wait=0)["reason"])
