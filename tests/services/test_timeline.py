"""Simulated time through the real services."""

import json
import os
import signal
from pathlib import Path

import grpc
import pytest
import redis

from fiveshades.assembly import timed
from fiveshades.basics import InputError
from fiveshades.client import Client
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import open_source
from fiveshades.runtime.credentials import Credentials
from fiveshades.scenario import dump_scenario
from fiveshades.simulation import TimelineRun, run_timelines
from fiveshades.wire.v1 import timeline_pb2 as pb
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2_grpc import RicStub
from helpers import small_scenario
from processes import Up, eventually, fiveshades
from timelines import BUSY, simulated


@pytest.fixture
def client(testbed):
    with Client(testbed.url) as client:
        yield client
        client.delete_timeline()


@pytest.mark.slow
def test_a_timeline_that_is_stepped_and_toggled_gives_what_simulate_does(testbed, client):
    client.request_shade("S1")
    settings = {"load_mbps": 60, "speed_kmh": 30, "broker_delay_s": 0.02}
    begun = client.start_timeline(seed=5, duration_s=0, **settings)
    assert (begun.status, begun.step, begun.frame) == ("paused", 0, None)
    first = client.step_timeline(3)
    for shade, steps in (("S4", 4), ("S4", 1), ("S3", 4)):
        client.request_shade(shade)
        last = client.step_timeline(steps)
    own = {"traffic__load_mbps": 60, "ues__speed_kmh": 30, "timeline__broker_delay_s": 0.02}
    expected = simulated("S1", 0.12, 5, [(0.03, "S4"), (0.08, "S3")], **own)
    assert client.timeline_result() == expected
    assert last.frame.position_m != first.frame.position_m
    assert json.loads(fiveshades("timeline", "--json", "--url", testbed.url).stdout)["results"] == [
        expected.model_dump(mode="json")
    ]
    assert "at 0.12 s: paused" in fiveshades("status", "--url", testbed.url).stdout

    kpis = testbed.get("/v1/kpis")
    assert kpis["time_s"] == 0.12
    for index, operator in enumerate(expected.series[-1].operators):
        used = [
            k["value"]
            for k in kpis["values"]
            if (k["name"], k["operator"]) == ("RRU.PrbUsedDl", "ABC"[index])
        ]
        assert sum(used) / 2 / 273 == pytest.approx(operator.resource_use, abs=0.5 / 273)
        assert used == [round(prbs) for prbs in used]
    assert "fiveshades_timeline_seconds 0.12" in testbed.http.get("/metrics").text
    assert {e.kind for e in client.audit().entries if e.bs is None} == {"summed covariance"}
    client.delete_timeline()
    assert testbed.get("/v1/kpis")["time_s"] is None


@pytest.mark.slow
def test_methods_and_the_audit_give_what_simulate_does_across_checkpoints(testbed, client):
    fair = {"objective": "proportional-fair", "robust": True, "cheaters": ["A"]}
    capped = {"adaptive": True, "inr_cap_db": 15}
    client.request_shade("S4", options=fair)
    client.start_timeline(seed=3, duration_s=0, load_mbps=200, speed_kmh=30, ric_period_s=0.02)
    for steps in (2, 2, 2):  # each begins with a schedule, which needs the others' covariances
        client.step_timeline(steps)
    flagged = [operator.leakage.flagged for operator in client.timeline_result().operators]
    assert flagged == [True, False, False]
    client.request_shade("S3", options=capped)
    client.step_timeline(3)
    scenario = small_scenario(
        traffic__load_mbps=200, ues__speed_kmh=30, timeline__ric_period_s=0.02
    )
    toggles = [(0.06, make_policy("S3", options=capped))]
    course = TimelineRun(scenario, make_policy("S4", options=fair), toggles)
    (expected,) = run_timelines([course], open_source(timed(scenario)), 3, 0.09)
    assert client.timeline_result() == expected
    assert expected.cap
    assert any(
        text.startswith("Before 0.06 s: Operator A declared S4") for text in expected.warnings
    )


@pytest.mark.slow
def test_plugins_run_in_the_timeline_as_in_simulate(tmp_path):
    examples = Path(__file__).parents[2] / "examples"
    scenario = small_scenario(
        scheduler__plugin=f"{examples}/round_robin.py:schedule",
        precoder__plugin=f"{examples}/regularized_zero_forcing.py:precode",
        traffic__model="full",
    )
    (tmp_path / "plugins.yaml").write_text(dump_scenario(scenario))
    with (
        Up(tmp_path / "state", scenario=tmp_path / "plugins.yaml") as up,
        Client(up.wait_ready().url) as client,
    ):
        client.request_shade("S3")
        client.start_timeline(seed=1, duration_s=0)
        client.step_timeline(3)
        result = client.timeline_result()
    assert result == simulated("S3", 0.03, 1, scenario=scenario)
    assert all(operator.leakage.plugin_gain_db > 3 for operator in result.operators)


@pytest.mark.slow
def test_own_nulls_toggle_as_in_simulate_and_a_resumed_timeline_keeps_its_end(testbed, client):
    client.request_shade("S0")
    client.start_timeline(seed=2, duration_s=0, load_mbps=200)
    client.step_timeline(2)
    client.request_shade("S0", mu=3, options={"own_nulls": True})
    client.step_timeline(2)
    client.step_timeline(2)  # from a checkpoint with own nulls
    scenario = small_scenario(traffic__load_mbps=200)
    own_nulls = make_policy("S0", 3, options={"own_nulls": True})
    course = TimelineRun(scenario, make_policy("S0"), [(0.02, own_nulls)])
    assert [client.timeline_result()] == run_timelines(
        [course], open_source(timed(scenario)), 2, 0.06
    )

    client.start_timeline(duration_s=5000)
    client.pause_timeline()
    assert client.resume_timeline().until_s == 5000

    client.start_timeline(duration_s=0.1, load_mbps=0)
    assert client.timeline(wait_s=120).status == "paused"
    idle = {(kpi["name"], kpi["value"]) for kpi in testbed.get("/v1/kpis")["values"]}
    assert idle == {("RRU.PrbUsedDl", 0), ("CARR.AverageLayersDl", 0)}
    assert client.resume_timeline().until_s is None


@pytest.mark.slow
def test_bad_requests_change_nothing(testbed, client):
    with pytest.raises(InputError, match="no timeline"):
        client.pause_timeline()
    client.request_shade("S1")
    number = client.start_timeline(duration_s=0).number
    for wrong in (
        {"ric_period_s": 5},
        {"load_mbps": -1},
        {"speed": 3},
        {"speed_kmh": float("nan")},
    ):
        with pytest.raises(InputError):
            client.start_timeline(**wrong)
    with pytest.raises(InputError, match="not taken a step"):
        client.timeline_result()
    assert client.resume_timeline().number == number
    eventually(lambda: client.timeline().step)
    paused = client.pause_timeline()
    assert client.step_timeline().step == paused.step + 1


@pytest.mark.parametrize(
    ("service", "stub", "method", "request_"),
    [
        ("oracle", OracleStub, "Radiate", pb.RadiateRequest()),
        ("broker", BrokerStub, "ClaimTimeline", pb.Done()),
        ("broker", BrokerStub, "ReportSteps", pb.StepsReport()),
        ("ric-b", RicStub, "Remember", pb.Step()),
        ("ric-b", RicStub, "Restore", pb.Memory()),
        ("precoder-b-1-1", PrecoderStub, "Transmit", pb.Command()),
    ],
)
def test_an_operator_cannot_make_the_calls_of_others(testbed, service, stub, method, request_):
    credentials = Credentials(testbed.folder / "credentials", "ric-a").client
    options = [("grpc.ssl_target_name_override", service), ("grpc.enable_http_proxy", 0)]
    with (
        grpc.secure_channel(testbed.grpc_address(service), credentials, options) as channel,
        pytest.raises(grpc.RpcError) as caught,
    ):
        getattr(stub(channel), method)(request_, timeout=30)
    assert caught.value.code() == grpc.StatusCode.PERMISSION_DENIED


def redis_of(up):
    lines = (up.folder / "redis/redis.conf").read_text().splitlines()
    settings = dict(line.split(" ", 1) for line in lines if " " in line)
    return redis.Redis("127.0.0.1", int(settings["port"]), password=settings["requirepass"])


@pytest.mark.slow
def test_it_goes_on_after_any_service_is_killed_and_after_a_restart(tmp_path):
    scenario = small_scenario(**BUSY | {"ues__antennas": 2})
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    policies = [make_policy(shade) for shade in ("S4", "S3", "S3.5", "S1", "S4")]
    policies.append(
        make_policy("S4", options={"budget_bytes": 9000, "operator_shades": {"B": "S3"}})
    )
    victims = ["ric-b", "precoders-a", "oracle", "evaluator", "broker", "redis"]
    toggles = []

    def step_of(up):
        return (answer := up.http.get("/v1/timeline")).is_success and answer.json()["step"]

    def goes_past(up, step):
        eventually(lambda: step_of(up) > step, 120)

    with Up(tmp_path / "state", scenario=tmp_path / "s.yaml") as up, Client(up.url) as client:
        up.wait_ready()
        client.start_timeline(seed=1, duration_s=0)
        for victim, policy in zip(victims, policies, strict=True):
            toggles.append((client.pause_timeline().time_s, policy))
            client.request_shade(policy.shade, options=dict(policy.options))
            goes_past(up, client.resume_timeline().step + 8)
            acknowledged = step_of(up)
            pid = up.pid(victim)
            os.kill(pid, signal.SIGKILL)
            eventually(lambda victim=victim, pid=pid: up.pid(victim) != pid and up.is_ready(), 120)
            assert step_of(up) >= acknowledged
            goes_past(up, step_of(up))
        acknowledged = step_of(up)
    with Up(tmp_path / "state", scenario=tmp_path / "s.yaml") as up, Client(up.url) as client:
        assert step_of(up.wait_ready()) >= acknowledged
        assert "Repaired" not in up.console()
        client.set_live(5)
        goes_past(up, acknowledged + 10)
        eventually(lambda: client.epoch().turnover)
        end_s = client.pause_timeline().time_s
        result = client.timeline_result()
    course = TimelineRun(scenario, policies[0], toggles[1:])
    assert [result] == run_timelines([course], open_source(timed(scenario)), 1, end_s)
    assert len(result.toggles) == 5
    with Up(tmp_path / "state") as up, Client(up.url) as client:
        up.wait_ready()
        assert "another scenario" in client.timeline().reason
        assert client.timeline_result() == result


@pytest.mark.slow
def test_redis_stays_bounded_in_an_overload_and_gets_back_what_it_loses(tmp_path):
    settings = {
        "timeline__sample_period_s": 0.01,
        "traffic__buffer_files": 20,
        "traffic__load_mbps": 900,
    }
    (tmp_path / "s.yaml").write_text(dump_scenario(small_scenario(**settings)))
    with Up(tmp_path / "state", scenario=tmp_path / "s.yaml") as up, Client(up.url) as client:
        with redis_of(up.wait_ready()) as store:

            def size():
                return sum(
                    len(v)
                    for key in ("timeline", "series")
                    for v in store.hvals(f"fiveshades:{key}")
                )

            client.start_timeline(duration_s=0)
            client.step_timeline(600)
            before = size()
            client.step_timeline(200)
            assert size() < 1.03 * before
            result = client.timeline_result()
            assert [result.series[n].time_s for n in (0, -1)] == [2.01, 8]
            store.delete("fiveshades:timeline", "fiveshades:series")
            eventually(lambda: store.hlen("fiveshades:series") == 600)
            os.kill(up.pid("broker"), signal.SIGKILL)
            eventually(lambda: up.is_ready())
            assert client.timeline_result() == result
            store.hset("fiveshades:timeline", "record", "{}")
        os.kill(up.pid("broker"), signal.SIGKILL)
        eventually(lambda: "damaged" in str(up.get("/v1/status")["warnings"]))
        client.start_timeline(duration_s=0.01)
        assert client.timeline(wait_s=90).step == 1
