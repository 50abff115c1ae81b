"""What an operator can and cannot do with its own, valid credentials."""

from contextlib import contextmanager
from dataclasses import replace

import grpc
import httpx
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from fiveshades.assembly import method_of
from fiveshades.broker.exchange import Exchange
from fiveshades.model.estimation import Eigenpairs
from fiveshades.model.sharing import OperatorLimits, make_policy
from fiveshades.model.sharing.compression import compress
from fiveshades.oracle import DropGenerator
from fiveshades.runtime import KeyFolder, Refused
from fiveshades.runtime.credentials import Credentials
from fiveshades.wire import array_from_proto, compressed_to_proto, triangles_to_proto
from fiveshades.wire.v1 import broker_pb2 as pb
from fiveshades.wire.v1 import oracle_pb2, precoder_pb2, ric_pb2, timeline_pb2, types_pb2
from fiveshades.wire.v1.broker_pb2_grpc import BrokerStub
from fiveshades.wire.v1.oracle_pb2_grpc import OracleStub
from fiveshades.wire.v1.precoder_pb2_grpc import PrecoderStub
from fiveshades.wire.v1.ric_pb2_grpc import RicStub
from helpers import small_scenario
from processes import Up, assert_same_result, eventually, run_results

Code = grpc.StatusCode
BS_OF_A = 0
BS_OF_B = 2


@pytest.fixture
def connect(testbed):
    """Yield a function that connects to a service of the testbed with another's credentials."""
    channels = []

    def channel(caller, service, credentials=None):
        credentials = credentials or Credentials(testbed.folder / "credentials", caller).client
        options = [("grpc.ssl_target_name_override", service), ("grpc.enable_http_proxy", 0)]
        channels.append(grpc.secure_channel(testbed.grpc_address(service), credentials, options))
        return channels[-1]

    yield channel
    for opened in channels:
        opened.close()


@contextmanager
def refused(code=Code.PERMISSION_DENIED, reason=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code() == code
    assert reason in caught.value.details()


def settled(testbed, shade, **options):
    """Return a new epoch whose exchange is complete."""
    testbed.put_shade(shade, **options)
    return testbed.result(testbed.http.post("/v1/drops").json()["epoch"])["epoch"]


@pytest.fixture(scope="module")
def epoch_under(testbed):
    """Return a function like `settled` that keeps the current epoch if it has the same policy."""
    policies = {}

    def find_or_make(shade, **options):
        epoch = testbed.get("/v1/shade")["epoch"]
        if policies.get(epoch) != (shade, options):
            epoch = settled(testbed, shade, **options)
            policies[epoch] = shade, options
        return epoch

    return find_or_make


def covariances(victims=1, subbands=1, rank=4, antennas=16, value=1e-6):
    return triangles_to_proto(np.full((victims, subbands, rank, antennas), value, "c8"))


def schedule(shares=(0.5, 0.5), ues=6, patterns=b"\x81\x00"):
    return types_pb2.Schedule(ues=ues, patterns=patterns, shares=shares)


@pytest.mark.parametrize("shade", ["S0", "S1"])
def test_nothing_crosses_below_s2(testbed, connect, shade):
    epoch = settled(testbed, shade)
    broker = BrokerStub(connect("ric-a", "broker"))
    with refused(reason="Nothing crosses"):
        broker.Publish(pb.PublishRequest(epoch=epoch, bs=BS_OF_B, covariances=covariances()))
    with refused(reason="Nothing crosses"):
        broker.Fetch(pb.FetchRequest(epoch=epoch, bs=BS_OF_A))
    entries = testbed.get("/v1/audit")["entries"]
    assert [(e["action"], e["sender"], e["bytes"]) for e in entries] == [("refused", "A", 0)] * 2
    assert testbed.get("/v1/status")["exchanged_bytes"] == 0


def test_no_schedule_is_read_below_s4_not_even_a_stale_one(testbed, connect):
    broker = BrokerStub(connect("ric-a", "broker"))
    old = settled(testbed, "S4")
    disclosures = broker.Fetch(pb.FetchRequest(epoch=old, bs=BS_OF_A)).disclosures
    assert [(d.operator, d.schedule.ues, d.covariances.victims) for d in disclosures] == [
        (1, 6, 6),
        (2, 6, 6),
    ]

    epoch = testbed.put_shade("S3")
    with refused(Code.ABORTED):
        broker.Fetch(pb.FetchRequest(epoch=old, bs=BS_OF_A))
    testbed.result(epoch)
    disclosures = broker.Fetch(pb.FetchRequest(epoch=epoch, bs=BS_OF_A)).disclosures
    assert [(d.HasField("schedule"), d.covariances.victims) for d in disclosures] == [
        (False, 1)
    ] * 2
    with refused():
        RicStub(connect("ric-a", "ric-b")).GetSchedule(ric_pb2.ScheduleRequest(epoch=epoch))


def test_an_operator_cannot_read_what_is_addressed_to_another(testbed, connect):
    request = pb.FetchRequest(epoch=settled(testbed, "S4"), bs=BS_OF_B)
    for caller in ("ric-a", "precoder-b-1-1", "evaluator"):
        with refused():
            BrokerStub(connect(caller, "broker")).Fetch(request)
    assert BrokerStub(connect("ric-b", "broker")).Fetch(request).disclosures


def test_only_the_evaluator_inspects_disclosures_and_that_is_no_crossing(testbed, connect):
    request = pb.FetchRequest(epoch=settled(testbed, "S4"), bs=BS_OF_B)
    for caller in ("ric-a", "ric-b", "precoder-b-1-1", "oracle"):
        with refused():
            BrokerStub(connect(caller, "broker")).Inspect(request)
    log = testbed.get("/v1/audit")
    inspected = BrokerStub(connect("evaluator", "broker")).Inspect(request)
    assert testbed.get("/v1/audit") == log
    assert inspected == BrokerStub(connect("ric-b", "broker")).Fetch(request)


def test_the_sender_is_the_certificates_whatever_the_call_claims(testbed, connect):
    epoch = settled(testbed, "S3")
    fetch = pb.FetchRequest(epoch=epoch, bs=BS_OF_B)
    before = BrokerStub(connect("ric-b", "broker")).Fetch(fetch)
    (from_c,) = [d.covariances for d in before.disclosures if d.operator == 2]
    # From C this would be a harmless repeat. From A it contradicts what A published.
    repeat = pb.PublishRequest(epoch=epoch, bs=BS_OF_B, covariances=from_c)
    BrokerStub(connect("ric-c", "broker")).Publish(repeat)
    with refused(Code.INVALID_ARGUMENT, "Something else was published"):
        BrokerStub(connect("ric-a", "broker")).Publish(
            repeat, metadata=[("x509_common_name", "ric-c")]
        )
    assert BrokerStub(connect("ric-b", "broker")).Fetch(fetch) == before
    assert [
        e["sender"] for e in testbed.get("/v1/audit")["entries"] if e["action"] == "refused"
    ] == ["A"]


def test_the_oracle_gives_an_operator_only_its_own_noisy_soundings(testbed, connect, paris):
    epoch = testbed.result(testbed.post_drop(5))["epoch"]
    request = oracle_pb2.LinksRequest(epoch=epoch, seed=5, bs=BS_OF_A)
    channel, estimate = (
        DropGenerator(small_scenario(), paris.pool).drop(5).links(BS_OF_A, slice(None))
    )
    oracle = OracleStub(connect("ric-b", "oracle"))
    assert np.array_equal(array_from_proto(oracle.GetSoundings(request).channel), estimate[6:12])
    drop = oracle.GetDrop(oracle_pb2.DropRequest(epoch=epoch, seed=5))
    assert (set(drop.serving_bs), drop.position_m) == ({2, 3}, [])
    with refused():
        oracle.GetChannels(request)
    with refused():
        OracleStub(connect("precoder-b-1-1", "oracle")).GetChannels(request)
    with refused(Code.ABORTED):
        oracle.GetSoundings(oracle_pb2.LinksRequest(epoch=epoch, seed=6))
    truth = OracleStub(connect("evaluator", "oracle")).GetChannels(request)
    assert np.array_equal(array_from_proto(truth.channel), channel)


def test_an_operator_cannot_steer_a_rivals_precoder_or_report_a_result(testbed, connect):
    epoch = settled(testbed, "S1")
    precoder = PrecoderStub(connect("ric-a", "precoder-b-1-1"))
    with refused():
        precoder.Configure(precoder_pb2.ConfigureRequest(epoch=epoch))
    with refused():
        list(precoder.FormBeams(precoder_pb2.BeamsRequest(epoch=epoch, cases=[0])))
    with refused():
        BrokerStub(connect("ric-a", "broker")).Report(
            pb.ReportRequest(epoch=epoch, result_json="{}")
        )


@pytest.mark.parametrize("caller", ["ric-a", "ric-b", "precoder-b-1-1"])
@pytest.mark.parametrize(
    ("service", "stub", "method", "message"),
    [
        ("oracle", OracleStub, "Overhear", timeline_pb2.OverhearRequest(operator=1)),
        ("broker", BrokerStub, "InspectLetters", timeline_pb2.InspectLettersRequest(recipient=1)),
        ("ric-b", RicStub, "Resend", timeline_pb2.Step()),
    ],
)
def test_no_operator_makes_the_evaluators_calls_in_the_timeline_even_about_itself(
    connect, caller, service, stub, method, message
):
    with refused(reason="it is for the evaluator"):
        getattr(stub(connect(caller, service)), method)(message, timeout=30)
    # The evaluator passes that check, and fails only for want of a lease.
    with refused(Code.ABORTED, "the timeline has changed"):
        getattr(stub(connect("evaluator", service)), method)(message, timeout=30)


def test_a_ric_gets_the_reports_of_its_own_ues_only(connect):
    request = oracle_pb2.ReportsRequest(operator=1)
    with refused(reason="its own UEs only"):
        OracleStub(connect("ric-a", "oracle")).GetReports(request, timeout=30)
    with refused():
        OracleStub(connect("precoder-b-1-1", "oracle")).GetReports(request, timeout=30)


def test_grpc_has_health_and_reflection_and_no_way_to_set_the_shade(connect):
    channel = connect("ric-a", "broker")
    answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert answer.status == answer.SERVING
    described = ProtoReflectionDescriptorDatabase(channel).FindFileContainingSymbol(
        "fiveshades.wire.v1.Broker"
    )
    assert [m.name for m in described.service[0].method] == [
        "Heartbeat",
        "Publish",
        "Fetch",
        "Inspect",
        "DivideLimits",
        "ExchangePrices",
        "Bargain",
        "Report",
        "ClaimTimeline",
        "ReportSteps",
        "PostLetters",
        "CollectLetters",
        "InspectLetters",
    ]


def test_a_stranger_cannot_connect(testbed, connect, tmp_path):
    KeyFolder(tmp_path, ["ric-a"]).issue()
    authority = (testbed.folder / "credentials/ric-a/authority.pem").read_bytes()
    own = [(tmp_path / "ric-a" / name).read_bytes() for name in ("key.pem", "certificate.pem")]
    for credentials in (
        grpc.ssl_channel_credentials(authority),
        grpc.ssl_channel_credentials(authority, *own),
    ):
        with refused(Code.UNAVAILABLE):
            BrokerStub(connect(None, "broker", credentials)).Fetch(pb.FetchRequest())


@pytest.mark.parametrize(
    ("shade", "payload", "code", "reason"),
    [
        ("S3", {"schedule": schedule()}, Code.PERMISSION_DENIED, "S4 only"),
        ("S3", {"covariances": covariances(victims=6)}, Code.PERMISSION_DENIED, "not one per UE"),
        ("S3", {"covariances": covariances(subbands=4)}, Code.PERMISSION_DENIED, "subband"),
        ("S3", {"covariances": covariances(antennas=8)}, Code.INVALID_ARGUMENT, "16 antennas"),
        ("S3", {"covariances": covariances(rank=17)}, Code.INVALID_ARGUMENT, "the rank"),
        ("S3", {"covariances": covariances(value=np.nan)}, Code.INVALID_ARGUMENT, "finite"),
        ("S3", {"covariances": covariances(), "bs": 99}, Code.INVALID_ARGUMENT, "no BS 99"),
        ("S3", {"covariances": covariances(), "bs": 0}, Code.INVALID_ARGUMENT, "own BS"),
        (
            "S3",
            {"covariances": types_pb2.Covariances(victims=1, subbands=1, rank=1, antennas=16)},
            Code.INVALID_ARGUMENT,
            "128 bytes",
        ),
        ("S4", {"covariances": covariances(victims=5)}, Code.INVALID_ARGUMENT, "each UE"),
        ("S4", {"schedule": schedule((0.5, 0.6))}, Code.INVALID_ARGUMENT, "sum to 1"),
        ("S4", {"schedule": schedule((1.5, -0.5))}, Code.INVALID_ARGUMENT, "positive"),
        ("S4", {"schedule": schedule((np.nan, 1))}, Code.INVALID_ARGUMENT, "sum to 1"),
        ("S4", {"schedule": schedule(patterns=b"\x00")}, Code.INVALID_ARGUMENT, "a bit for each"),
        ("S4", {"schedule": schedule(patterns=b"\xff\xff")}, Code.INVALID_ARGUMENT, "4 streams"),
        ("S4", {"schedule": schedule(ues=2**31)}, Code.INVALID_ARGUMENT, "at most 6 UEs"),
    ],
)
def test_the_broker_checks_every_message(
    testbed, connect, epoch_under, shade, payload, code, reason
):
    request = pb.PublishRequest(**{"epoch": epoch_under(shade), "bs": BS_OF_B, **payload})
    before = testbed.get("/v1/status")["exchanged_bytes"]
    with refused(code, reason):
        BrokerStub(connect("ric-a", "broker")).Publish(request)
    assert testbed.get("/v1/status")["exchanged_bytes"] == before


def compressed(victims=1, **changes):
    pairs = Eigenpairs(np.full((1, 16), 1e-5, "c8"), np.zeros(1, int), victims)
    return compressed_to_proto(replace(compress(pairs, 1e-7, 0, (4, 4)), **changes))


BUDGET = {"budget_bytes": 9000}
DEFECTS = {"operator_shades": {"A": "S1"}, "reciprocity": True}


@pytest.mark.parametrize(
    ("shade", "options", "payload", "reason"),
    [
        ("S3", {}, {"activity": bytes(6)}, "S3.5"),
        ("S3", {}, {"compressed": compressed()}, "takes whole"),
        ("S3", BUDGET, {"covariances": covariances()}, "takes compressed"),
        ("S3", BUDGET, {"compressed": compressed(6)}, "not one per UE"),
        ("S3", BUDGET, {"compressed": compressed(code=b"\xff")}, "DEFLATE"),
        ("S3.5", {}, {"schedule": schedule()}, "S4 only"),
        ("S3.5", {}, {"activity": bytes(7)}, "at most 6 UEs"),
        ("S3.5", {}, {"activity": bytes(5)}, "each UE"),
        ("S3.5", {}, {"compressed": compressed(7)}, "1 to 6 UEs"),
        ("S3", DEFECTS, {"covariances": covariances()}, "no protection"),
        ("S4", {"operator_shades": {"B": "S3"}}, {"covariances": covariances(6)}, "not one per UE"),
        ("S3", {"operator_shades": {"B": "S1"}}, {"covariances": covariances()}, "Nothing crosses"),
    ],
)
def test_the_broker_holds_each_pair_to_its_terms(
    testbed, connect, epoch_under, shade, options, payload, reason
):
    request = pb.PublishRequest(epoch=epoch_under(shade, **options), bs=BS_OF_B, **payload)
    before = testbed.get("/v1/status")["exchanged_bytes"]
    with pytest.raises(grpc.RpcError, match=reason):
        BrokerStub(connect("ric-a", "broker")).Publish(request)
    assert testbed.get("/v1/status")["exchanged_bytes"] == before


def test_the_broker_keeps_each_operator_within_its_part_of_the_budget():
    size = len(compressed().code) + 8
    policy = make_policy("S3", options={"budget_bytes": 3 * (2 * size + 1)})
    exchange = Exchange(method_of(small_scenario(), policy).terms, OperatorLimits([6] * 3, 2))
    for bs in (2, 3, 3):
        exchange.publish_compressed(0, bs, compressed())
    with pytest.raises(Refused, match="exceeds the budget"):
        exchange.publish_compressed(0, 4, compressed())
    exchange.publish_compressed(1, 4, compressed())
    assert exchange.bytes == 3 * size


def test_oversized_messages_are_refused(testbed, connect):
    request = pb.PublishRequest(covariances=types_pb2.Covariances(upper=bytes(40_000_000)))
    with refused(Code.RESOURCE_EXHAUSTED):
        BrokerStub(connect("ric-a", "broker")).Publish(request)
    for content in (b" " * 70_000, iter([b" " * 35_000] * 2)):
        assert testbed.http.put("/v1/shade", content=content).status_code == 413


@pytest.mark.parametrize(
    "headers", [{"Host": "rebound.example"}, {"Origin": "http://other.example"}, {"Origin": "null"}]
)
def test_rest_refuses_a_foreign_host_or_origin(testbed, headers):
    before = testbed.get("/v1/shade")["epoch"]
    assert testbed.http.put("/v1/shade", json={"shade": "S1"}, headers=headers).status_code == 403
    assert testbed.get("/v1/shade")["epoch"] == before
    assert testbed.http.get("/v1/shade", headers={"Origin": testbed.url}).status_code == 200


@pytest.mark.slow
def test_with_a_token_every_request_needs_it(tmp_path):
    with Up(tmp_path, env={"FIVESHADES_TOKEN": "a-secret-of-some-length"}) as up:
        assert_same_result(up.result(up.wait_ready().put_shade("S1")), run_results()["S1"])
        assert up.http.get("/v1/shade", headers={"Host": "lab.example"}).status_code == 200
        eventually(lambda: "Ready" in up.console())
        with httpx.Client(base_url=up.url, trust_env=False) as stranger:
            assert stranger.get("/healthz").status_code == 200
            assert stranger.get("/v1/results/latest").status_code == 401
            for token in (b"", b"Bearer wrong", "Bearer é".encode()):
                answer = stranger.put(
                    "/v1/shade", json={"shade": "S3"}, headers={"Authorization": token}
                )
                assert answer.status_code == 401
