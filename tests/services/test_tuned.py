"""The method `tuned` and a private share in the testbed, with the rounds over gRPC."""

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.broker.rounds import PriceRounds
from fiveshades.model.estimation import Eigenpairs
from fiveshades.model.sharing import SHARES, NotAllowed, Offer, compress, make_policy
from fiveshades.model.tuned import TuningState
from fiveshades.scenario import network_of
from fiveshades.wire import archive_of, tuning_from_bytes
from helpers import small_scenario
from processes import assert_same_result, run_results
from timelines import simulated

DEAL = {"method": "tuned", "private_share": "bargain"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options", "flags"),
    [
        ("S0", {"method": "tuned"}, "--method tuned"),
        ("S3", DEAL, "--method tuned --private-share bargain"),
        (
            "S3",
            DEAL | {"operator_shades": {"B": "S0"}},
            "--method tuned --private-share bargain --operator-shade B=S0",
        ),
        ("S4", {"private_share": 0.3}, "--private-share 0.3"),
    ],
)
def test_the_testbed_gives_what_run_gives(testbed, client, shade, options, flags):
    answer = testbed.result(testbed.put_shade(shade, **options))
    assert_same_result(answer, run_results("--shade", shade, *flags.split())[shade])
    if answer["reused_from"] is None:
        entries = testbed.get("/v1/audit")["entries"]
        published = sum(entry["bytes"] for entry in entries if entry["action"] == "published")
        assert published == answer["exchanged_bytes"]


@pytest.mark.slow
def test_a_cell_shows_both_zones(testbed, client):
    testbed.result(testbed.put_shade("S3", method="tuned", private_share=0.5))
    cell = testbed.get("/v1/cells/B-1-1", pattern=7)
    grid = np.array(cell["grid"])
    private, shared = np.split(grid, [grid.shape[1] // 2], axis=1)
    assert (private >= 0).mean() == pytest.approx(1 / 3, abs=0.02)
    assert set(private.ravel()) - {-1} == set(range(6, 12))
    assert set(shared.ravel()) == set(range(6))
    assert {ue["role"] for ue in cell["ues"]} <= {"served", "own victim"}


@pytest.mark.slow
def test_the_timeline_gives_what_simulate_gives_and_refuses_a_bargain(testbed, client):
    testbed.put_shade("S3", **DEAL)
    with pytest.raises(InputError, match="private share of the epoch's result"):
        client.start_timeline(duration_s=0)
    options = DEAL | {"private_share": 0.4}
    testbed.put_shade("S3", **options)
    try:
        client.start_timeline(seed=1, duration_s=0, load_mbps=100)
        for steps in (7, 6):
            client.step_timeline(steps)
        expected = simulated("S3", 0.13, 1, options=options, traffic__load_mbps=100)
        assert client.timeline_result() == expected
    finally:
        client.delete_timeline()


def rounds_under(**options):
    return PriceRounds(method_of(small_scenario(), make_policy("S3", options=options)).terms)


def message(victims=1, floor=0.0, size=1.0):
    pairs = Eigenpairs(np.full((1, 16), size, dtype="c8"), np.zeros(1, dtype=int), victims)
    return compress(pairs, 0.1, floor, (1, 4, 4))


def test_the_broker_takes_only_whole_rounds_of_sums_and_no_second_version():
    rounds = rounds_under(method="tuned")
    honest = dict.fromkeys(range(2, 6), message())
    for messages, reason in (
        (honest | {2: message(victims=2)}, "one summed covariance"),
        (honest | {2: message(floor=1.0)}, "no floor"),
        (honest | {0: message()}, "own BS"),
        ({2: message()}, "one message for each BS"),
    ):
        with pytest.raises(InputError, match=reason):
            rounds.add_messages(0, 0, messages)
    with pytest.raises(InputError, match="rounds 0 to 7"):
        rounds.add_messages(0, 8, honest)
    assert [rounds.add_messages(0, 0, honest) for _ in range(2)] == [True, False]
    assert (rounds.bytes, rounds.awaited_senders(0)) == (4 * message().nbytes, ["B", "C"])
    with pytest.raises(InputError, match="Something else was sent"):
        rounds.add_messages(0, 0, honest | {2: message(size=2)})
    with pytest.raises(NotAllowed, match="method tuned only"):
        rounds_under().add_messages(0, 0, honest)


def test_the_broker_takes_only_sound_offers_in_a_bargain():
    offer = Offer(np.ones(len(SHARES)), is_final=False)
    with pytest.raises(NotAllowed, match="no bargain"):
        rounds_under(method="tuned").add_offer(0, 2, offer)
    for gain in (np.ones(3), offer.gain * np.nan, offer.gain * np.inf):
        with pytest.raises(InputError, match="a gain for each of 19 shares"):
            rounds_under(**DEAL).add_offer(0, 10, Offer(gain, is_final=False))


@pytest.mark.parametrize(
    "change",
    [{"rank": np.full((2, 4, 6), 2)}, {"power": np.zeros(3)}, {"floor": np.full((2, 6), np.nan)}],
)
def test_a_precoder_takes_no_unsound_tuning(change):
    network = network_of(small_scenario())
    arrays = TuningState.first(0.3, turns=4, ranks=1, ues=6).arrays()
    assert tuning_from_bytes(archive_of(arrays), network, 6).turns == 4
    for archive in (archive_of(arrays | change), b"no archive"):
        with pytest.raises(InputError, match="`tuning`"):
            tuning_from_bytes(archive, network, 6)
