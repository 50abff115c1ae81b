"""The fast engine and a limited reach, in the testbed and at the broker."""

import os
import signal

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.broker.exchange import Exchange
from fiveshades.model.estimation import sketch_of
from fiveshades.model.sharing import OperatorLimits, make_policy
from fiveshades.runtime import Refused
from fiveshades.wire import sketch_to_proto, subset_to_proto, triangles_to_proto
from fiveshades.wire.v1 import types_pb2
from helpers import gaussian, small_scenario
from processes import Up, assert_same_result, eventually, run_results

REACH = ["reach.min_snr_db=0", "reach.radius_m=300"]
FIELD = ["ues.per_sector=6", "ues.antennas=2", "sounding.sequences=8", "operators.B.array_rows=2"]


def covariance_bytes(audit_entries, action):
    return sum(
        entry["bytes"]
        for entry in audit_entries
        if entry["action"] == action and "covariance" in entry["kind"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [REACH, ["precoder.engine=fast", *REACH, *FIELD], ["precoder.engine=coarse", *FIELD]],
)
def test_the_testbed_gives_what_run_gives(tmp_path, settings):
    changes = [part for setting in settings for part in ("--set", setting)]
    with Up(tmp_path, *changes) as up:
        up.wait_ready()
        for shade, options, flags in (
            *((shade, {}, []) for shade in ("S0", "S1", "S3", "S3.5", "S4")),
            ("S4", {"cheaters": ["A"]}, ["--cheater", "A"]),
            ("S3", {"objective": "proportional-fair"}, ["--objective", "proportional-fair"]),
            ("S4", {"robust": True, "inr_cap_db": 10}, ["--robust", "--inr-cap", 10]),
            ("S2", {}, []),
        ):
            epoch = up.put_shade(shade, **options)
            answer = up.result(epoch)
            assert_same_result(answer, run_results("--shade", shade, *flags, *changes)[shade])
            entries = up.get("/v1/audit", epoch=epoch)["entries"]
            assert bool(entries) == (shade >= "S2")
            assert shade > "S3" or {entry["kind"] for entry in entries} <= {"summed covariance"}
            assert covariance_bytes(entries, "published") == covariance_bytes(entries, "delivered")
        assert up.get("/v1/cells/B-1-1")["ues"]

        # The RIC assumes that its precoders still have its UEs' covariances.
        pid = up.pid("precoders-a")
        os.kill(pid, signal.SIGKILL)
        eventually(lambda: up.pid("precoders-a") != pid)
        answer = up.wait_ready().result(up.put_shade("S3", mu=2))
        assert_same_result(answer, run_results("--shade", "S3", "--mu", 2, *changes)["S3"])


def exchange_in(shade):
    terms = method_of(small_scenario(precoder__engine="fast"), make_policy(shade)).terms
    exchange = Exchange(terms, OperatorLimits([6, 6, 6], 2))
    if shade == "S4":
        exchange.publish_schedule(0, types_pb2.Schedule(ues=6, patterns=b"\x80", shares=[1]))
    return exchange


def sketched(victims):
    network = exchange_in("S3").terms.network
    estimate = 1e-4 * gaussian(np.random.default_rng(0), victims, 4, 16).repeat(5, axis=1).astype(
        "c8"
    )
    return sketch_to_proto(sketch_of(network, 2, 0, estimate, np.zeros(victims, bool)))


def subset(*members, ues=6):
    return subset_to_proto(np.isin(np.arange(ues), members))


def test_neither_a_sketch_nor_a_subset_crosses_below_its_shade():
    with pytest.raises(Refused, match="Nothing crosses"):
        exchange_in("S1").publish_sketch(0, 2, sketched(1))
    with pytest.raises(Refused, match="one summed covariance"):
        exchange_in("S3").publish_sketch(0, 2, sketched(6))
    with pytest.raises(Refused, match="takes whole"):
        exchange_in("S3").publish_sketch(0, 2, sketched(1))
    summed = triangles_to_proto(np.eye(16, dtype="c8")[None, None])
    with pytest.raises(Refused, match="does not tell whose"):
        exchange_in("S3").publish_covariances(0, 2, summed, subset(1))


def test_a_sketch_and_its_subset_are_checked():
    exchange = exchange_in("S4")
    indefinite = sketched(6)
    short = sketched(6)
    indefinite.rests.data = (-np.frombuffer(indefinite.rests.data, "<c8")).tobytes()
    short.ranks[0] += 1
    for message, known, reason in (
        (indefinite, None, "positive definite"),
        (short, None, "so many rows"),
        (sketched(2), None, "Publish the schedule first"),
        (sketched(2), subset(1, 2, ues=5), "Publish the schedule first"),
        (sketched(2), subset(1, 2, 3), "a UE for each of the 2"),
        (sketched(2), subset(1, 2, ues=60), "at most 6"),
        (sketched(2), types_pb2.Subset(ues=6, members=b"\x03"), "and no more"),
    ):
        with pytest.raises(InputError, match=reason):
            exchange.publish_sketch(0, 2, message, known)
    # Two ranks, 8 rows of 16 antennas, two triangles, and the subset.
    assert exchange.publish_sketch(0, 2, sketched(2), subset(1, 2)) == 2 + 8 * (128 + 2 * 136) + 1
