"""Protecting incumbents on a testbed of real processes, and on its page."""

import os
import signal

import grpc
import pytest
from playwright.sync_api import expect, sync_playwright

from fiveshades.client import Client
from fiveshades.runtime.credentials import Credentials
from fiveshades.scenario import dump_scenario
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.incumbents_pb2 import ClaimsRequest, IncumbentsRequest
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from incumbent_scenarios import among_incumbents
from live_page import launch, opened
from processes import Up, assert_same_result, fiveshades, run_results
from timelines import simulated

pytestmark = pytest.mark.slow
NAME = "<b>roof</b> %{x}"
SCENARIO = among_incumbents({"incumbents.0.name": NAME})


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("incumbents")
    (folder / "s.yaml").write_text(dump_scenario(SCENARIO))
    with Up(folder / "state", scenario=folder / "s.yaml") as up:
        up.file = folder / "s.yaml"
        yield up.wait_ready()


@pytest.mark.parametrize(
    ("shade", "options", "flags"),
    [
        ("S3", {}, []),
        ("S0", {"protect": True}, ["--protect"]),
        ("S3", {"protect": True, "robust": True}, ["--protect", "--robust"]),
        ("S4", {"protect": True, "cheaters": ["B"]}, ["--protect", "--cheater", "B"]),
    ],
    ids=str,
)
def test_the_testbed_gives_what_run_gives(up, shade, options, flags):
    result = up.result(up.put_shade(shade, **options))
    assert_same_result(result, run_results("--shade", shade, *flags, scenario=up.file)[shade])
    assert [incumbent["protected"] for incumbent in result["incumbents"]] == [bool(options)] * 4
    claims = [entry for entry in up.get("/v1/audit")["entries"] if entry["kind"] == "claim"]
    expected = [(name, None) for name in "ABC"] if options else []
    assert [(entry["sender"], entry["recipient"]) for entry in claims] == expected
    assert up.get("/v1/cells/B-1-1")["ues"]


def test_a_ric_that_restarts_claims_again_and_gets_no_more_than_its_own(up):
    os.kill(up.pid("ric-b"), signal.SIGKILL)
    fiveshades("shade", "S1", "--protect", "--url", up.url)
    result = up.get("/v1/results/latest")
    assert_same_result(result, run_results("--shade", "S1", "--protect", scenario=up.file)["S1"])

    def refusal(service, stub, method, request):
        credentials = Credentials(up.folder / "credentials", "ric-a").client
        options = [("grpc.ssl_target_name_override", service), ("grpc.enable_http_proxy", 0)]
        with grpc.secure_channel(up.grpc_address(service), credentials, options) as channel:
            with pytest.raises(grpc.RpcError) as caught:
                getattr(stub(channel), method)(request)
            return caught.value.details()

    assert "own BSs only" in refusal("oracle", OracleStub, "GetSights", IncumbentsRequest(bs=2))
    assert "ric-a" in refusal("oracle", OracleStub, "GetIncumbentChannels", IncumbentsRequest())
    for claims, cause in (
        ([1.0] * 256, "Something else was claimed"),
        ([-1.0] * 256, "at least 0"),
    ):
        request = ClaimsRequest(epoch=result["epoch"], claims=claims)
        assert cause in refusal("broker", BrokerStub, "DivideLimits", request)


def test_a_timeline_gives_what_simulate_does(up):
    with Client(up.url) as client:
        client.request_shade("S3", options={"protect": True})
        client.start_timeline(seed=2, duration_s=0, load_mbps=60, speed_kmh=0)
        client.step_timeline(3)
        client.step_timeline(4)
        found = client.timeline_result()
        client.delete_timeline()
    busy = among_incumbents({"incumbents.0.name": NAME, "traffic.load_mbps": 60})
    assert found == simulated("S3", 0.07, 2, options={"protect": True}, scenario=busy)
    assert all(incumbent.protected for incumbent in found.incumbents)


def test_the_page_shows_each_margin_on_the_map_and_switches_the_protection(up):
    up.result(up.put_shade("S2"))
    with sync_playwright() as playwright, opened(launch(playwright, "chromium"), up) as live:
        for flags, sign, verdict in (([], "-", "NO"), (["--protect"], "+", "yes")):
            live("#policy-protect").set_checked(bool(flags))
            live.apply()
            roof = run_results("--shade", "S2", *flags, scenario=up.file)["S2"]["incumbents"][0]
            label = f"{NAME} {sign}{abs(roof['margin_db']):.1f} dB"
            expect(live("#map .incumbent text").first).to_have_text(label)
            expect(live("#incumbents tbody td").nth(3)).to_have_text(verdict)
