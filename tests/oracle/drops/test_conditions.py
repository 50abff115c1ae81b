"""Stale soundings, calibration errors, indoor UEs and reused pilots, each against plain sums."""

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.radio import (
    Pilots,
    array_response,
    calibration_errors,
    calibration_leakage_of,
    pilot_sequences,
)
from fiveshades.model.radio.indoor import wall_loss_db
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Auditor
from fiveshades.oracle import DropGenerator
from fiveshades.oracle.drops.ue_state import draw_ue_state
from fiveshades.scenario import network_of, prb_offsets_hz, stations, with_settings
from fiveshades.simulation import Job, Simulation
from helpers import gaussian, small_scenario
from processes import fiveshades

ALL = slice(None)


@pytest.fixture
def drop_with(paris):
    return lambda **settings: DropGenerator(small_scenario(**settings), paris.pool).drop(2)


def rates(channels, *shades, **options):
    jobs = [Job(make_policy(shade, options=options), "sample:10") for shade in shades]
    outcomes = Simulation(channels.scenario, channels, 1).evaluate(jobs)
    return [outcome.measured.rate_mbps for outcome in outcomes]


def test_speed_or_age_alone_changes_nothing(drop_with):
    ideal = drop_with().links(1, ALL)
    for settings in ({"ues__speed_kmh": 30}, {"sounding__age_s": 1}):
        assert np.array_equal(drop_with(**settings).links(1, ALL), ideal)


@pytest.mark.parametrize(
    ("speed_kmh", "age_s", "indoor_share", "words"),
    [
        (36, 0.5, 0, "up to 5.00 m"),
        (36, 0.4, 0, None),
        (36, 0.5, 1, None),
        (36, 0, 0, "Set sounding.age_s"),
        (0, 9, 0, None),
    ],
)
def test_a_move_that_is_too_long_or_none_is_warned_of(
    drop_with, speed_kmh, age_s, indoor_share, words
):
    ues = {"ues__speed_kmh": speed_kmh, "ues__indoor_share": indoor_share}
    warnings = drop_with(sounding__age_s=age_s, **ues).drop.warnings
    assert [words in warning for warning in warnings] == ([True] if words else [])


def test_none_in_python_takes_a_condition_back():
    changes = {"sounding.sequences": 3, "operators.B.array_rows": 2, "scene.material": "brick"}
    changed = with_settings(small_scenario(), changes | {"scheduler.layers": 1})
    back = with_settings(changed, dict.fromkeys([*changes, "scheduler.layers"]))
    assert (back.sounding.sequences, back.operators[1].array_rows) == (None, None)
    assert (back.scene.material, back.scheduler.layers) == ("brick", 1)


def test_the_downlink_is_ahead_of_the_soundings_and_the_past_behind(drop_with, paris):
    times = {"sounding__age_s": 0.1, "sounding__period_s": 0.05}
    channels = drop_with(ues__speed_kmh=36, ues__antennas=2, radio__array_rows=3, **times)
    station = stations(channels.scenario)[0]
    offsets_hz = prb_offsets_hz(channels.scenario.radio)
    assert np.array_equal(
        channels.sounding(0, ALL), drop_with(radio__array_rows=3).sounding(0, ALL)
    )
    downlink = channels.true(0, ALL)
    past = channels.uplink(0, ALL, Pilots(past=3))
    for ue, (point, state) in enumerate(zip(channels.drop.ids, channels.ues, strict=True)):
        assert np.hypot(*state.velocity_mps[:2]) == pytest.approx(10)
        assert np.linalg.norm(state.elements_m, axis=1) == pytest.approx([0, 0.02141], abs=1e-5)
        mast = paris.pool.masts[station.position_m]
        for channel, time_s, antennas in ((downlink, 0.1, 2), (past, -0.15, 1)):
            then = mast.after_move(np.array([point]), time_s * state.velocity_mps[None], 7e9).paths
            plain = array_response(
                then, station.panel, offsets_hz, state.elements_m[:antennas], 7e9
            )
            assert np.abs(channel[ue] - np.vstack(plain)).max() <= 1e-5 * np.abs(plain).max()


def test_each_past_sounding_has_noise_of_its_own(drop_with):
    channels = drop_with()
    errors = [channels.sounding(0, ALL, Pilots(p)) - channels.true(0, ALL) for p in range(3)]
    errors = np.reshape(errors, (3, -1)) / np.sqrt(channels.network.sounding_variance)
    assert np.abs(errors @ errors.conj().T / errors.shape[1] - np.eye(3)).max() < 0.12


def test_calibration_errors_are_in_the_downlink_alone(drop_with):
    channels = drop_with(radio__calibration_error_deg=5)
    (ideal, estimate) = drop_with().links(3, ALL)
    (true, seen) = channels.links(3, ALL)
    assert np.array_equal(seen, estimate)
    errors = calibration_errors(channels.network, 2, 3)
    assert np.abs(errors) == pytest.approx(1)
    assert np.array_equal(true, ideal * errors)
    assert not np.allclose(errors, calibration_errors(channels.network, 2, 4), atol=0.01)


def test_calibration_errors_have_their_spread_and_fill_a_null_by_the_stray_share():
    settings = {"radio__calibration_error_deg": 8, "radio__calibration_error_db": 0.7}
    network = network_of(small_scenario(radio__array_rows=64, **settings))
    errors = np.array([calibration_errors(network, seed, 0) for seed in range(400)])
    assert np.degrees(np.angle(errors)).std() == pytest.approx(8, rel=0.02)
    assert (20 * np.log10(np.abs(errors))).std() == pytest.approx(0.7, rel=0.02)
    rng = np.random.default_rng(0)
    h = np.exp(2j * np.pi * rng.random(256))
    w = gaussian(rng, 20, 256)
    w -= np.outer(w @ h.conj(), h) / 256
    w /= np.linalg.norm(w, axis=1, keepdims=True)
    filled = np.mean(np.abs((errors * h).conj() @ w.T) ** 2)
    assert filled == pytest.approx(calibration_leakage_of(network), rel=0.05)


@pytest.mark.parametrize(("high", "wall_db", "sigma_db"), [(0, 13.6, 4.4), (1, 32.3, 6.5)])
def test_indoor_losses_have_the_moments_of_tr_38_901(high, wall_db, sigma_db):
    assert wall_loss_db(7e9, high=bool(high)) == pytest.approx(wall_db, abs=0.06)
    scenario = small_scenario(ues__indoor_share=0.8, ues__high_loss_share=high, ues__speed_kmh=30)
    ues = [draw_ue_state(scenario, 0, ue) for ue in range(1500)]
    loss_db = np.array([ue.loss_db for ue in ues])
    speed_kmh = 3.6 * np.linalg.norm([ue.velocity_mps for ue in ues], axis=1)
    indoors = speed_kmh < 10
    assert speed_kmh == pytest.approx(np.where(indoors, 3, 30))
    assert indoors.mean() == pytest.approx(0.8, abs=0.03)
    assert not loss_db[~indoors].any()
    # The lesser of two depths of up to 25 m has a mean of 25 / 3 and a variance of 25^2 / 18.
    assert loss_db[indoors].mean() == pytest.approx(wall_db + 0.5 * 25 / 3, abs=0.5)
    assert loss_db[indoors].std() == pytest.approx(np.hypot(sigma_db, 12.5 / 18**0.5), rel=0.06)


def test_a_wall_weakens_all_links_of_a_ue_alike_in_both_directions(drop_with):
    ideal = drop_with()
    channels = drop_with(ues__indoor_share=0.5)
    passed = 10 ** (-np.array([ue.loss_db for ue in channels.ues]) / 20)[:, None, None]
    assert 3 < (passed < 1).sum() < 15
    for bs in (0, 5):
        for link in (channels.true(bs, ALL), channels.uplink(bs, ALL)):
            assert np.allclose(link, passed * ideal.true(bs, ALL), rtol=1e-5, atol=0)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6, 50])
def test_operators_reuse_sequences_as_little_as_they_can(drop_with, count):
    channels = drop_with(sounding__sequences=count)
    dealt = pilot_sequences(channels.network, channels.drop, Pilots())
    assert set(dealt) <= set(range(count))
    for group in (*dealt.reshape(3, 6), *dealt.reshape(6, 3)):
        assert np.bincount(group).max() == -(-len(group) // count)


def test_coordinated_operators_divide_the_sequences_of_a_shared_band(drop_with):
    channels = drop_with(sounding__sequences=10, sounding__coordinated=True)
    shared, split = (pilot_sequences(channels.network, channels.drop, Pilots(0, s)) for s in (0, 1))
    assert [set(sequences) for sequences in shared.reshape(3, 6)] == [
        {0, 1, 2},
        {3, 4, 5},
        {6, 7, 8},
    ]
    assert len(set(split)) == 18
    with pytest.raises(InputError, match=r"raise sounding\.sequences"):
        small_scenario(sounding__sequences=2, sounding__coordinated=True)


@pytest.mark.parametrize("split_band", [False, True])
def test_a_sounding_is_the_sum_over_the_ues_with_one_sequence(drop_with, split_band):
    ideal = drop_with()
    channels = drop_with(sounding__sequences=4)
    dealt = pilot_sequences(channels.network, channels.drop, Pilots())
    assert not np.array_equal(dealt, pilot_sequences(channels.network, channels.drop, Pilots(1)))
    h, estimate = ideal.links(2, ALL)
    true, seen = channels.links(2, slice(6, 12), Pilots(0, split_band))
    assert np.array_equal(true, h[6:12])
    for ue in range(6, 12):
        same_pilot = [
            j for j in range(18) if dealt[j] == dealt[ue] and (j // 6 == 1 or not split_band)
        ]
        plain = h[same_pilot].sum(axis=0) + estimate[ue] - h[ue]
        assert np.abs(seen[ue - 6] - plain).max() <= 1e-5 * np.abs(plain).max()


def test_a_split_band_is_free_of_other_operators_pilots(drop_with):
    ideal, reused = (rates(drop_with(**s), "S0", "S3") for s in ({}, {"sounding__sequences": 6}))
    assert np.array_equal(reused[0], ideal[0])
    assert reused[1].mean() < 0.8 * ideal[1].mean()


@pytest.mark.xdist_group("receivers")
def test_more_ue_antennas_never_lower_a_rate(drop_with):
    one, two, four = (rates(drop_with(ues__antennas=n), "S1")[0] for n in (1, 2, 4))
    assert (np.diff([one, two, four], axis=0) > -1e-3).all()
    assert one.mean() < 0.95 * two.mean() < 0.9 * four.mean()


def test_the_audit_does_not_blame_an_operator_for_the_field(drop_with):
    settings = {"radio__array_rows": 16, "radio__array_columns": 8, "sounding__sequences": 12}
    channels = drop_with(
        radio__calibration_error_deg=15, ues__speed_kmh=30, sounding__age_s=0.4, **settings
    )
    job = Job(make_policy("S3", options={"reciprocity": True}), "sample:10")
    simulation = Simulation(channels.scenario, channels, 1)

    def checks():
        return [o.leakage for o in simulation.evaluate([job])[0].result.operators]

    fair = checks()
    assert not any(check.flagged for check in fair)
    # An auditor that knew the downlink would expect disclosures that no operator can make.
    simulation._auditor = Auditor(
        channels.network, channels.drop, lambda bs, _: channels.true(bs, ALL), 1
    )
    unfair = checks()
    assert any(check.flagged for check in unfair)
    for ours, theirs in zip(fair, unfair, strict=True):
        assert theirs.disclosure_gap_db > ours.disclosure_gap_db + 3


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        (["ues.speed_kmh=3", "sounding.age_s=1"], "ues.speed_kmh=0"),
        (["ues.indoor_share=0.5"], "ues.indoor_share=0"),
        (["ues.antennas=2"], "ues.antennas is 2"),
        (["sounding.sequences=4"], "leave out sounding.sequences"),
    ],
)
def test_a_channel_file_refuses_what_it_cannot_follow(exported, settings, mend):
    flags = [part for setting in settings for part in ("--set", setting)]
    assert mend in fiveshades("run", "--scenario", exported, *flags, status=2).stderr


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("drop") / "drop.npz"
    fiveshades("export", "--scenario", "paris-small", "-o", path)
    return path
