"""The options beyond the paper, on a testbed of real processes."""

import json

import pytest

from fiveshades.basics import InputError
from fiveshades.client import Client
from processes import assert_same_result, fiveshades, run_results

PF = "proportional-fair"
CASES = [
    ("S0", {"objective": PF}, ["--objective", PF]),
    ("S3", {"objective": PF}, ["--objective", PF]),
    ("S3.5", {"objective": PF}, ["--objective", PF]),
    ("S4", {"objective": "max-min-rate"}, ["--objective", "max-min-rate"]),
    ("S2", {"adaptive": True}, ["--adaptive"]),
    ("S0", {"robust": True}, ["--robust"]),
    ("S0", {"own_nulls": True}, ["--own-nulls"]),
    ("S3", {"inr_cap_db": 0}, ["--inr-cap", "0"]),
    ("S3.5", {}, []),
    ("S4", {"budget_bytes": 2500}, ["--budget", "2.5kB"]),
    (
        "S4",
        {"operator_shades": {"A": "S1"}, "reciprocity": True},
        ["--operator-shade", "A=s1", "--reciprocity"],
    ),
    (
        "S4",
        {"operator_shades": {"A": "S3.5", "C": "S4"}, "cheaters": ["B"]},
        ["--operator-shade", "A=S3.5,C=S4", "--cheater", "B"],
    ),
    (
        "S4",
        {"operator_shades": {"A": "S2"}, "objective": PF, "inr_cap_db": 20, "budget_bytes": 3000},
        ["--operator-shade", "A=S2", "--objective", PF, "--inr-cap", "20", "--budget", "3000"],
    ),
]


@pytest.fixture(scope="module")
def dropped(testbed):
    testbed.put_shade("S0")
    testbed.result(testbed.post_drop(77))
    yield testbed
    testbed.result(testbed.put_shade("S0"))


@pytest.mark.parametrize(("shade", "options", "flags"), CASES, ids=str)
def test_the_testbed_gives_what_run_gives_and_counts_what_crossed(dropped, shade, options, flags):
    result = dropped.result(dropped.put_shade(shade, **options))
    assert_same_result(result, run_results("--seed", 77, "--shade", shade, *flags)[shade])
    assert options.items() <= result.items()
    entries = dropped.get("/v1/audit")["entries"]
    assert {entry["messages"] for entry in entries} <= {1}
    published = [entry for entry in entries if entry["action"] == "published"]
    assert sum(entry["bytes"] for entry in published) == result["exchanged_bytes"]
    assert result["exchanged_bytes"] <= options.get("budget_bytes", 10**6)
    assert dropped.get("/v1/cells/B-1-1")["ues"]


def crossings(testbed):
    entries = testbed.get("/v1/audit")["entries"]
    return {(e["sender"], e["recipient"], e["kind"]) for e in entries if e["action"] == "delivered"}


def test_in_s3_5_activity_crosses_and_no_schedule(dropped):
    dropped.result(dropped.put_shade("S3.5", mu=2))
    assert {kind for *_, kind in crossings(dropped)} == {"activity", "per-UE covariances"}


def test_a_defector_rides_free_unless_there_is_reciprocity(dropped):
    mutual = {("B", "C", "summed covariance"), ("C", "B", "summed covariance")}
    dropped.result(dropped.put_shade("S3", operator_shades={"A": "S1"}))
    assert crossings(dropped) == mutual | {("A", to, "summed covariance") for to in "BC"}
    dropped.result(dropped.put_shade("S3", operator_shades={"A": "S1"}, reciprocity=True))
    assert crossings(dropped) == mutual


def test_options_stay_through_a_new_drop_and_end_with_a_plain_policy(dropped):
    with Client(dropped.url) as client:
        client.set_shade("S3", options={"objective": PF})
        assert client.new_drop(77).objective == PF
        assert client.set_shade("S3").objective == "correlation"
        with pytest.raises(InputError, match="no operator 'Z'"):
            client.request_shade("S3", options={"cheaters": ["Z"]})
        assert client.epoch().status == "applied"


def test_the_command_sets_options_and_shows_the_oversight(dropped):
    flags = ["--url", dropped.url, "--inr-cap", "-5", "--cheater", "C"]
    done = fiveshades("shade", "s3", *flags)
    assert "Options: cap -5 dB, C cheats." in done.stdout
    assert "UEs within the cap" in done.stdout
    assert "cannot meet the cap of -5 dB" in done.stderr
    assert json.loads(fiveshades("shade", "--json", *flags[:2]).stdout)["cheaters"] == ["C"]
    assert "need a shade" in fiveshades("shade", *flags, status=2).stderr


def test_gains_are_against_the_split_bands_tried_on_the_same_ues(dropped):
    with Client(dropped.url) as client:
        client.set_shade("S3")
        client.new_drop(78)
        assert client.gains() == []
        split_bands = [client.set_shade("S0", options={"own_nulls": n}) for n in (False, True)]
        assert client.gains() == []
        shared = client.set_shade("S3")
        assert client.gains() == client.gains(shared.epoch) == shared.gains(*split_bands)
        client.new_drop(77)


@pytest.mark.parametrize("method", ["codebook", "central"])
def test_a_reference_is_refused_and_begins_no_epoch(testbed, method):
    before = testbed.get("/v1/shade")["epoch"]
    answer = testbed.http.put("/v1/shade", json={"shade": "S3", "method": method})
    assert answer.status_code == 422
    assert f"The testbed cannot go with the method {method}" in answer.text
    assert testbed.get("/v1/shade")["epoch"] == before
