"""UEs on their way, and their channels."""

import numpy as np
import pytest

from fiveshades.assembly import timed
from fiveshades.geometry import load_surface
from fiveshades.oracle import DropGenerator
from fiveshades.scenario import prb_offsets_hz
from helpers import gaussian, small_scenario
from timelines import channel_of, simulated, timeline_of

EVERYONE = np.arange(18)


@pytest.fixture(scope="module")
def cars():
    return channel_of(small_scenario(ues__speed_kmh=36))


def channels_at(channel, bs, time_s, ues=EVERYONE):
    """Return the channels from a BS at a time: [ue, UE antenna, prb, antenna]."""
    return channel._links.fields(bs, time_s, ues, np.eye(16)).transpose(1, 2, 3, 0)


def test_ues_keep_their_speed_and_to_open_ground_and_any_step_can_be_asked_for(cars):
    places_m = np.array([cars.positions_m(step) for step in range(0, 1500, 5)])
    ground_m, top_m = load_surface("etoile").heights_m(places_m[..., :2].reshape(-1, 2))
    assert (top_m <= ground_m + 1e-3).all()
    assert places_m[0] == pytest.approx(cars.drop.position_m)
    moves_m = np.linalg.norm(np.diff(places_m, axis=0), axis=2)
    assert moves_m.max() <= 0.5 + 1e-6
    assert np.median(moves_m, axis=0) == pytest.approx(0.5)
    assert np.median(np.linalg.norm(places_m[-1] - places_m[0], axis=1)) > 25
    cars.positions_m(20_000)
    assert np.array_equal(cars.positions_m(500), places_m[100])


def test_a_channel_has_no_jump_where_a_ue_changes_to_the_next_points_paths(cars):
    links = cars._links
    changes = 0
    for ue in range(6):
        _, _, gone_m = links._walks[ue].position_after(0)
        points_m = links._pool.points_m[list(links._walks[ue].position_after(0)[:2])].astype(float)
        length_m = np.linalg.norm(points_m[1] - points_m[0])
        bs = cars.drop.serving_bs[ue]
        for way_m in (length_m / 2 - 1, length_m / 2, length_m / 2 + 1, length_m):
            before, after = (
                channels_at(cars, bs, (max(way_m, 0) + d) / 10 + 1e-5, np.array([ue]))
                for d in (-5e-5, 5e-5)
            )
            assert np.linalg.norm(after - before) < 0.03 * np.linalg.norm(before)
        arrived = channels_at(cars, bs, (length_m - gone_m) / 10, np.array([ue]))[0, 0]
        expected = links._drop_generator.channel(bs, links._walks[ue].position_after(0).point_ahead)
        assert np.linalg.norm(arrived - expected) < 0.2 * np.linalg.norm(expected)
        changes += np.linalg.norm(
            channels_at(cars, bs, 0, np.array([ue]))[0, 0] - expected
        ) > 0.5 * np.linalg.norm(expected)
    assert changes >= 5


def test_standing_ues_have_the_channels_of_a_single_drop(paris):
    field = {"ues__antennas": 4, "ues__indoor_share": 0.5, "radio__calibration_error_deg": 20}
    scenario = small_scenario(
        **field, radio__tx_power_dbm=70
    )  # so that next to no path is left out
    channel = channel_of(scenario, 3)
    drop = DropGenerator(scenario, paris.pool).drop(3)
    beams = {bs: gaussian(np.random.default_rng(bs), 2, 16).astype("c8") for bs in (0, 3, 5)}
    expected = np.concatenate(
        [(drop.true(bs, slice(None)) @ w.conj().T).transpose(2, 0, 1) for bs, w in beams.items()]
    )
    fields = channel.fields(7, EVERYONE, beams).reshape(expected.shape)
    errors = np.linalg.norm(fields - expected, axis=2) / np.maximum(
        np.linalg.norm(expected, axis=2), 1e-30
    )
    assert np.median(errors) < 2e-3
    assert np.abs(fields - expected).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("sequences", [None, 5])
def test_a_sounding_has_the_covariance_of_a_single_drops_and_new_noise_each_time(paris, sequences):
    scenario = small_scenario(sounding__sequences=sequences, sounding__power_mw=1e6)
    channel = channel_of(scenario)
    serves = np.arange(6) < 3
    uplink = DropGenerator(scenario, paris.pool).drop(0).uplink(0, slice(0, 6))
    pairs, later = (channel.sound(step, 0, 0, serves, False).pairs for step in (0, 10))
    for ue, link in enumerate(uplink):
        rows = pairs.rows[pairs.owner == ue]
        expected = link.T @ link.conj() / 4
        assert np.linalg.norm(rows.T @ rows.conj() - expected) < 0.05 * np.linalg.norm(expected)
    assert not np.array_equal(pairs.rows[0], later.rows[0])
    if not sequences:
        noise = (pairs.rows - later.rows) / np.sqrt(2)
        assert (np.abs(noise) ** 2).mean() * 4 == pytest.approx(
            channel._network.sounding_variance, rel=0.2, abs=0
        )


def test_a_ue_is_handed_over_to_a_bs_that_is_stronger_by_the_margin():
    from fiveshades.model.sharing import make_policy

    scenario = small_scenario(ues__speed_kmh=400, timeline__ric_period_s=0.1, traffic__load_mbps=1)
    timeline = timeline_of(scenario)
    channel = channel_of(scenario)
    cells = channel.drop.serving_bs
    handovers = 0
    for step in range(51):
        timeline.advance(make_policy("S1"))
        if step % 10 == 0:
            gains = np.vstack([channel.gains(step, operator) for operator in range(3)])
            other = 1 - cells % 2
            moves = gains[EVERYONE, other] > 10**0.3 * gains[EVERYONE, cells % 2]
            cells = cells ^ moves
            handovers = handovers + moves.sum()
        assert timeline.frame().bs == [channel._network.bs_names[bs] for bs in cells]
    assert timeline.result("", []).handovers == handovers > 0
    assert simulated("S1", 0.11, timeline__handover_margin_db=0).handovers == 0  # they stand


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.slow
def test_the_fading_is_sionnas_own_doppler(sionna, paris):
    scenario = timed(small_scenario(ues__speed_kmh=30, radio__tx_power_dbm=70))
    channel = channel_of(scenario)
    scene = sionna.load_scene(scenario)
    station = paris.stations[1]
    velocities_mps = (channel._links.positions_m(1e-3) - channel._links.positions_m(0)) / 1e-3
    sionna.place(scene, station.position_m, channel.drop.position_m)
    scene.tx_array = sionna.rt.PlanarArray(
        num_rows=4, num_cols=4, pattern="tr38901", polarization="V"
    )
    (transmitter,) = scene.transmitters.values()
    transmitter.orientation = np.radians([120, 10, 0]).tolist()
    for receiver, velocity_mps in zip(scene.receivers.values(), velocities_mps, strict=True):
        receiver.velocity = velocity_mps.tolist()
    # 5 ms are a wavelength's way. Sionna keeps the geometry, which holds no longer than that.
    cfr = sionna.LosslessPathSolver(scenario.tracing)(scene).cfr(
        prb_offsets_hz(scenario.radio),
        sampling_frequency=2000,
        num_time_steps=11,
        normalize_delays=False,
        out_type="numpy",
    )
    theirs = cfr[:, 0, 0].transpose(0, 2, 3, 1).reshape(18, 11, -1)
    ours = np.stack([channels_at(channel, 0, n / 2000).reshape(18, -1) for n in range(11)], axis=1)
    is_strong = np.linalg.norm(theirs[:, 0], axis=1) > 1e-7
    ours = ours[is_strong]
    theirs = theirs[is_strong]

    def errors(channels):
        return np.linalg.norm(channels - theirs, axis=(1, 2)) / np.linalg.norm(theirs, axis=(1, 2))

    print(
        f"{is_strong.sum()} links: median {np.median(errors(ours)):.3f}, "
        f"worst {errors(ours).max():.3f}"
    )
    assert is_strong.sum() >= 10
    assert np.median(errors(ours)) < 0.02
    assert np.quantile(errors(ours), 0.9) < 0.1
    assert np.median(errors(ours[:, :1])) > 0.8  # a channel that stood still
