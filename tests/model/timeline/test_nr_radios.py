"""Several streams, reports, TDD and leakage in simulated time."""

import numpy as np
import pytest

from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline.reception import StepReception
from fiveshades.oracle import DropReports, make_drop_generator, open_source
from helpers import gaussian
from nr_radios import nr_scenario, plain_lmmse_sinr
from timelines import BUSY, channel_of, simulated, timeline_of


def test_each_streams_sinr_is_a_plain_lmmse_receivers_as_ues_fall_silent():
    rng = np.random.default_rng(0)
    rank = np.array([2, 1, 4])
    ue_of_stream = np.repeat(range(3), rank)
    fields = (3 * gaussian(rng, 7, 3, 4, 5)).astype("c8")
    roots = gaussian(rng, 3, 4, 4)
    leakage = roots @ roots.conj().mT
    reception = StepReception(fields.copy(), None, rank, leakage)
    for on in (np.array([True, True, True]), np.array([True, False, True])):
        found = reception.sinr(on).reshape(-1, 4, 5)
        for sinr, ue in zip(found, np.flatnonzero(on), strict=True):
            for prb in range(5):
                others = fields[on[ue_of_stream] & (ue_of_stream != ue), ue, :, prb]
                covariance = np.eye(4) + leakage[ue] + others.T @ others.conj()
                expected = plain_lmmse_sinr(fields[ue_of_stream == ue, ue, :, prb].T, covariance)
                assert sinr[: rank[ue], prb] == pytest.approx(expected, rel=1e-4)
    assert (reception.weights > 0).sum(axis=1).tolist() == [10, 5, 20]


def test_channels_soundings_and_reports_are_those_of_a_single_drop():
    scenario = nr_scenario({"radio.calibration_error_deg": 10, "sounding.power_mw": 1e9})
    channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
    in_time = channel_of(scenario)
    beams = gaussian(np.random.default_rng(0), 3, 32).astype("c8")
    ues = np.arange(6)
    expected = (channels.true(0, slice(6)) @ beams.conj().T).transpose(2, 0, 1)
    found = in_time.fields(0, ues, {0: beams}).reshape(expected.shape)
    assert (
        np.linalg.norm(found - expected, axis=2) < 1e-3 * np.linalg.norm(expected, axis=2)
    ).all()

    pairs = in_time.sound(0, 0, 0, ues < 3, False).pairs
    for ue, link in enumerate(channels.uplink(0, slice(3))):
        rows = pairs.rows[pairs.owner == ue]
        covariance = link.T @ link.conj() / 8
        assert np.linalg.norm(rows.T @ rows.conj() - covariance) < 1e-2 * np.linalg.norm(covariance)

    reports = in_time.report(0, channels.drop.serving_bs[:6], True)
    of_drop = DropReports(channels)(0, True)
    assert (reports.precoder == of_drop.precoder).all()
    assert (reports.gain_db == of_drop.gain_db).all()
    # A drop's interference has the fading of its few PRBs, which a timeline's leaves out.
    assert np.abs(reports.sinr_db - of_drop.sinr_db).mean() < 1.5


def test_a_report_follows_a_handover():
    channel = channel_of(nr_scenario())
    swapped = channel.report(0, np.array([1, 0, 0, 1, 1, 0]), False)
    at_first, at_second = (channel.report(0, np.full(6, bs), False) for bs in (0, 1))
    expected = np.where([1, 0, 0, 1, 1, 0], at_second.gain_db, at_first.gain_db)
    assert (swapped.gain_db == expected).all()


@pytest.mark.slow
def test_uplink_slots_carry_nothing_and_hold_no_transport_block():
    full = {"traffic__model": "full", "link__model": "nr"}
    tdd = {"radio__tdd_pattern": "DDSUU"}
    ideal, ideal_tdd = (
        simulated("S1", 0.03, **full, **more, timeline__ideal_link=True) for more in ({}, tdd)
    )
    assert ideal_tdd.served_mbps == pytest.approx(ideal.served_mbps * 38 / 70, rel=1e-4)
    assert ideal_tdd.resource_use == ideal.resource_use
    learnt, learnt_tdd = (simulated("S1", 0.2, **full, **more) for more in ({}, tdd))
    assert learnt_tdd.retransmissions > 0.85 * learnt.retransmissions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "options"), [("S0", {}), ("S4", {"robust": True, "inr_cap_db": 15})]
)
def test_a_timeline_goes_on_from_its_checkpoints(shade, options):
    busy = {name.replace("__", "."): value for name, value in BUSY.items()}
    scenario = nr_scenario(busy | {"radio.tdd_pattern": "DDSUUDD"})
    policy = make_policy(shade, options=options)
    whole, resumed = timeline_of(scenario), timeline_of(scenario)
    for step in range(14):
        whole.advance(policy)
        if step % 5 == 4:
            checkpoint, resumed = resumed.checkpoint(), timeline_of(scenario, step)
            resumed.restore(checkpoint)
        resumed.advance(policy)
    assert resumed.result("", []) == whole.result("", [])
    assert whole.result("", []).served_mbps > 1
