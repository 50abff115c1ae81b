"""The method `tuned` and a private share, in simulated time."""

import numpy as np
import pytest

from fiveshades import study
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import DelayLine
from fiveshades.model.timeline.learner import Learner
from fiveshades.simulation import local_timeline
from fiveshades.wire import archive_of, arrays_of
from helpers import small_scenario
from timelines import BUSY, channel_of, simulated

pytestmark = pytest.mark.slow
TUNED = {"method": "tuned"}


def served_mbps(result):
    return np.array([ue.served_mbps for ue in result.ues])


def test_with_full_buffers_each_zone_gives_its_share():
    settings = {"traffic__model": "full", "radio__acs_db": 20}
    split, shared = (served_mbps(simulated(shade, 0.05, **settings)) for shade in ("S0", "S3"))
    mixed = simulated("S3", 0.05, options={"private_share": 0.25}, **settings)
    np.testing.assert_allclose(
        served_mbps(mixed), 0.25 * split + 0.75 * shared, atol=1e-3, rtol=1e-4
    )


def test_two_zones_send_a_file_at_their_summed_rate(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,ue,bytes\n0,0,3000000\n")
    arrivals = str(tmp_path / "a.csv")
    split, shared, mixed = (
        simulated(shade, 0.2, options=options, traffic__arrivals=arrivals).ues[0].upt_mbps
        for shade, options in (("S0", {}), ("S1", {}), ("S1", {"private_share": 0.5}))
    )
    assert mixed == pytest.approx((split + shared) / 2, rel=0.05)


def test_an_operator_in_s0_keeps_its_rates_while_the_others_share():
    split = simulated("S0", 0.05, traffic__model="full")
    options = {"operator_shades": {"B": "S0"}}
    without_b = simulated("S3", 0.05, options=options, traffic__model="full")
    np.testing.assert_allclose(served_mbps(without_b)[6:12], served_mbps(split)[6:12], rtol=1e-5)


def test_reports_lift_it_to_about_the_rates_of_a_single_drop(monkeypatch):
    options = TUNED | {"private_share": 0.4}
    snapshot = study.run("paris-small", shades=["S3"], options=options)["S3"]
    expected = np.log([ue.rate_mbps for ue in snapshot.ues]).mean()

    def mean_log_rate():
        result = simulated(
            "S3", 0.8, options=options, traffic__model="full", timeline__warm_up_s=0.5
        )
        return np.log(served_mbps(result) + 0.1).mean()

    with_reports = mean_log_rate()
    assert with_reports == pytest.approx(expected, abs=0.15)
    monkeypatch.setattr(Learner, "learn", lambda *_: None)
    assert mean_log_rate() < with_reports - 0.03


def test_it_goes_on_from_any_checkpoint_and_through_toggles():
    scenario = small_scenario(**BUSY)
    tuned = make_policy("S3", options=TUNED | {"private_share": 0.4})
    policies = [make_policy("S1")] * 3 + [tuned] * 18 + [make_policy("S4")] * 2
    channel = channel_of(scenario)
    straight = local_timeline(scenario, channel)
    broken = local_timeline(scenario, channel)
    for step, policy in enumerate(policies):
        assert straight.advance(policy) == broken.advance(policy)
        saved = arrays_of(archive_of(broken.checkpoint()))
        broken = local_timeline(scenario, channel, step=step + 1)
        broken.restore(saved)
    assert broken.result("", []) == straight.result("", [])


def test_prices_cross_once_in_a_ric_period_and_at_parity(monkeypatch):
    collected = []
    collect = DelayLine.collect

    def recording(delay_line, recipient):
        collected.extend(messages := collect(delay_line, recipient))
        return messages

    monkeypatch.setattr(DelayLine, "collect", recording)
    result = simulated("S3", 0.2, options=TUNED, traffic__model="full")
    assert sorted(message.sent for message in collected) == [0] * 6 + [10] * 6
    sent_bytes = sum(message.sizes()["covariances"] for message in collected)
    assert result.exchange_bps == pytest.approx(8 * sent_bytes / 0.2)
    steps = {
        covariances.step
        for message in collected[:6]
        for covariances in message.covariances.values()
    }
    assert len(steps) == 3


def test_a_bargain_is_struck_on_the_drop_before_time_begins():
    options = TUNED | {"private_share": "bargain"}
    snapshot = study.run("paris-small", shades=["S3"], options=options)["S3"]
    result = simulated("S3", 0.05, options=options)
    assert (result.private_share, result.bargain) == (snapshot.private_share, snapshot.bargain)
    as_given = simulated("S3", 0.05, options=TUNED | {"private_share": result.private_share})
    assert result.ues == as_given.ues


def test_a_lone_ue_pays_for_no_null_toward_idle_ones(tmp_path):
    snr_db = [ue.snr_db for ue in study.run("paris-small", shades=["S0"])["S0"].ues]
    for ue in np.argsort(snr_db)[:3]:
        (tmp_path / "a.csv").write_text(f"time_s,ue,bytes\n0,{ue},30000000\n")
        matched, tuned = (
            simulated("S0", 0.1, options=options, traffic__arrivals=str(tmp_path / "a.csv"))
            for options in ({}, TUNED)
        )
        assert served_mbps(tuned)[ue] > 0.95 * served_mbps(matched)[ue] > 0
