"""3GPP's layout for UMa: the wrap-around, the floors, and cross-polarized UEs."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import sionna_phy
from fiveshades.basics import InputError
from fiveshades.model.radio import Drop
from fiveshades.model.radio.indoor import wall_loss_db
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.oracle.drops import PoolChannels
from fiveshades.oracle.tracing.uma import uma_settings
from fiveshades.oracle.tracing.uma_grid import nearest_copies_m
from fiveshades.oracle.tracing.uma_points import place_points
from fiveshades.oracle.tracing.uma_range import check_model_range
from fiveshades.scenario import (
    checked,
    digest,
    load_scenario,
    masts,
    prb_offsets_hz,
    stations,
    with_settings,
)
from fiveshades.study.experiments import SensitivityExperiment
from fiveshades.study.sweep import SnapshotGrid
from helpers import small_scenario

LAYOUT = load_scenario("3gpp-uma")
SITES_M = np.array(masts(LAYOUT))
# The 19 cells repeat after 4 inter-site distances east and sqrt(3) north, and at every 60 degrees.
_TURNS = (4 + 1j * np.sqrt(3)) * 500 * np.exp(1j * np.pi / 3 * np.arange(6))
SHIFTS_M = np.array([[0, 0, 0], *([turn.real, turn.imag, 0] for turn in _TURNS)])


def searched_copies_m(mast, points_m):
    """The nearest to each point, of a mast's copies up to two shifts away."""
    copies_m = np.array([mast + one + other for one, other in product(SHIFTS_M, SHIFTS_M)])
    return copies_m[cdist(points_m[:, :2], copies_m[:, :2]).argmin(axis=1)]


def with_sites(*positions_by_operator):
    content = LAYOUT.model_dump()
    content["operators"] = [
        {"name": name, "sites": [{"position_m": tuple(map(float, xyz))} for xyz in positions_m]}
        for name, positions_m in zip("AB", positions_by_operator, strict=False)
    ]
    return checked(content)


def test_the_copies_of_the_sites_continue_their_grid():
    points_m = place_points(LAYOUT).position_m
    copies_m = np.vstack([nearest_copies_m(mast, points_m, 500) for mast in SITES_M])
    apart_m = pdist(np.unique(copies_m.round(3), axis=0))
    assert len(np.unique(copies_m.round(3), axis=0)) > 3 * 19
    assert apart_m.min() == pytest.approx(500, abs=0.2)


@pytest.mark.parametrize("shift_m", [(0, 0, 0), (250, 144, 5), (-1900, 700, 0)])
def test_a_point_sees_the_nearest_copy_and_every_cell_the_same_neighbours(shift_m):
    points_m = place_points(LAYOUT).position_m
    for mast in SITES_M[::6] + shift_m:
        expected_m = searched_copies_m(mast, points_m)
        assert nearest_copies_m(mast, points_m, 500) == pytest.approx(expected_m, abs=1e-6)
    probes_m = SITES_M + np.array([70, 30, 0])  # the same place in each cell
    copies_m = np.array([nearest_copies_m(mast, probes_m, 500) for mast in SITES_M + shift_m])
    distances_m = np.sort(np.linalg.norm(copies_m - probes_m, axis=2), axis=0)  # [rank, probe]
    assert np.ptp(distances_m, axis=1).max() < 0.5


def test_points_fill_the_19_hexagons_evenly_and_80_percent_are_on_floors():
    points = place_points(with_settings(LAYOUT, {"tracing.pool_points": 9500}))
    distance_m = cdist(points.position_m[:, :2], SITES_M[:, :2])
    cell = distance_m.argmin(axis=1)
    offset_m = points.position_m[:, :2] - SITES_M[cell, :2]
    normals = np.radians([0, 60, 120])
    assert 249 < np.abs(offset_m @ [np.cos(normals), np.sin(normals)]).max() < 250.1
    assert np.bincount(cell) == pytest.approx([500] * 19, abs=4 * np.sqrt(500))
    hole_m2 = np.pi * 42**2  # 35 m and the mean depth
    inner_share = (np.pi * 150**2 - hole_m2) / (np.sqrt(3) / 2 * 500**2 - hole_m2)
    assert (distance_m.min(axis=1) < 150).mean() == pytest.approx(inner_share, abs=0.015)
    assert 35 <= (distance_m.min(axis=1) - points.depth_m).min() < 36

    inside = points.take(np.flatnonzero(points.is_indoors))
    outside = points.take(np.flatnonzero(~points.is_indoors))
    assert points.is_indoors.mean() == pytest.approx(0.8, abs=0.015)
    assert set(outside.position_m[:, 2]) == {1.5}
    assert not outside.building_loss_db.any()
    heights_m, counts = np.unique(inside.position_m[:, 2], return_counts=True)
    shares = [sum(1 / floors for floors in range(max(n, 4), 9)) / 5 for n in range(1, 9)]
    assert heights_m.tolist() == [1.5 + 3 * n for n in range(8)]
    assert counts / counts.sum() == pytest.approx(shares, abs=0.015)

    assert inside.depth_m.mean() == pytest.approx(25 / 3, abs=0.25)
    wall_db = inside.building_loss_db - 0.5 * inside.depth_m
    means_db = [wall_loss_db(7e9, high=high) for high in (False, True)]
    assert wall_db.mean() == pytest.approx(np.mean(means_db), abs=0.4)
    assert wall_db.var() == pytest.approx(np.var(means_db) + (4.4**2 + 6.5**2) / 2, rel=0.05)


def test_points_keep_clear_of_a_shifted_grid_and_of_its_copies():
    scenario = with_sites(SITES_M, (SITES_M + np.array([250, 144.3, 5])).round())
    check_model_range(scenario)
    points_m = place_points(scenario).position_m
    copies_m = (np.array(masts(scenario))[:, None] + SHIFTS_M).reshape(-1, 3)
    assert cdist(points_m[:, :2], copies_m[:, :2]).min() >= 35


def test_a_new_setting_changes_the_key_of_the_rays_only_where_it_acts():
    earlier = small_scenario(scene__source="tr38901-uma", ues__indoor_share=0.5)
    assert (
        digest(uma_settings(earlier)) == "564b49e8dcf29c618b45"
    )  # as before these settings existed
    acting = {
        "uma.wrap_around_isd_m": 250,
        "uma.floors": False,
        "uma.min_distance_m": 10,
        "ues.indoor_share": 0.5,
        "ues.high_loss_share": 0.2,
        "ues.polarizations": 2,
    }
    base = with_settings(LAYOUT, {"ues.antennas": 2})
    for name, value in acting.items():
        assert uma_settings(with_settings(base, {name: value})) != uma_settings(LAYOUT), name
    assert uma_settings(with_settings(base, {"ues.x_m": [-2000, 2000]})) == uma_settings(LAYOUT)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (with_settings(LAYOUT, {"uma.wrap_around_isd_m": 400}), "Site 2 of operator A is not on"),
        (with_settings(LAYOUT, {"ues.y_m": [-1155, 900]}), r"widen ues.y_m to \[-1155, 1155\]"),
        (with_settings(LAYOUT, {"uma.min_distance_m": 290}), "lower uma.min_distance_m"),
        (with_sites([*SITES_M, (1500, 0, 25)]), "puts site .* on its site 20"),
        (with_sites([(0, 0, 15)]), "with uma.floors, from 22.5"),
    ],
)
def test_a_layout_that_the_model_cannot_have_is_refused(scenario, words):
    with pytest.raises(InputError, match=words):
        open_source(with_settings(scenario, {"tracing.pool_points": 50}))


def test_a_radius_is_refused_since_it_would_not_wrap():
    with pytest.raises(InputError, match=r"reach\.min_snr_db instead"):
        with_settings(LAYOUT, {"reach.radius_m": 600})


def test_a_study_of_sensitivity_gives_rows_without_indoor_ues_rays_of_their_own():
    experiment = SensitivityExperiment(LAYOUT, SnapshotGrid(drops=1))
    sources = experiment.source_scenarios()
    assert [source.has_floors for source in sources] == [True, False]
    for name, row in experiment.plan.rows.items():
        assert uma_settings(sources[experiment._source_index(name)]) == uma_settings(row.scenario)


def small_layout(carrier_hz):
    """Two operators on shifted grids, each with one site at the edge of the cells."""
    settings = {
        "radio.carrier_hz": carrier_hz,
        "radio.array_rows": 3,
        "radio.array_columns": 2,
        "radio.polarizations": 2,
        "radio.simulated_prbs": 4,
        "tracing.pool_points": 60,
        "ues.indoor_share": 0.5,
        "ues.antennas": 2,
        "ues.polarizations": 2,
        "ues.per_sector": 2,
        "ues.speed_kmh": 30,
    }
    return with_settings(with_sites([(1000, 0, 25)], [(-750, 577, 30)]), settings)


@pytest.fixture(scope="module")
def drawn():
    """Return a scenario and its pool, with building types at 7 GHz and without them at 4 GHz."""
    sionna_phy.need_sionna()
    return [(scenario, open_source(scenario)) for scenario in map(small_layout, (7e9, 4e9))]


def sionnas_link(scenario, station):
    points = place_points(scenario)
    mast = station.position_m
    panel = station.panel
    key = [scenario.tracing.seed, sorted(masts(scenario)).index(mast)]
    return {
        "seed": int(np.random.SeedSequence(key).generate_state(1)[0]),
        "carrier_hz": scenario.radio.carrier_hz,
        "panel": (panel.rows, panel.columns, panel.azimuth_deg, panel.tilt_deg),
        "mast": mast,
        "points_m": points.position_m,
        "copies_m": searched_copies_m(mast, points.position_m),
        "is_indoors": points.is_indoors,
        **({"depth_m": points.depth_m} if scenario.radio.carrier_hz >= 6e9 else {}),
    }


def channels_to_all_points(scenario, pool):
    """The channels of a drop that has a UE on every point."""
    drops = make_drop_generator(scenario, pool)
    points = np.arange(len(pool.points_m))
    drop = Drop(0, np.zeros_like(points), pool.points_m, points)
    return PoolChannels(scenario, drops.network, drops.stations, pool, drop)


@pytest.mark.slow
def test_cross_polarized_wrapped_and_indoor_channels_equal_those_of_sionnas_uma(drawn):
    cases = [(scenario, pool, bs) for scenario, pool in drawn for bs in (0, 4)]  # of both masts
    links = [sionnas_link(scenario, stations(scenario)[bs]) for scenario, _, bs in cases]
    offsets_hz = prb_offsets_hz(drawn[0][0].radio)
    answers = sionna_phy.ask(sionna_phy.cross_polarized_uma, links, offsets_hz)

    direct_rays = 0
    for (scenario, pool, bs), link, (theirs, loss_db) in zip(cases, links, answers, strict=True):
        mast = pool.masts[link["mast"]]
        assert mast.paths.gain.shape[1] == 4
        direct_rays += (mast.counts() % 20).sum()  # a cluster has 20 rays
        assert (link["copies_m"] != link["mast"]).any(axis=1).sum() > 20  # links that wrap
        assert 20 < pool.is_indoors.sum() < 40
        if "depth_m" in link:  # a point has one building, where Sionna drew one for each mast
            change_db = loss_db - place_points(scenario).building_loss_db
            theirs = theirs * 10 ** (change_db / 20)[:, None, None, None]
        # Sionna counts delays from the first ray.
        flight_s = np.linalg.norm(pool.points_m - link["copies_m"], axis=1) / 299_792_458
        theirs = theirs * np.exp(-2j * np.pi * np.outer(flight_s, offsets_hz))[:, None, :, None]
        ours = channels_to_all_points(scenario, pool).true(bs, slice(None)).reshape(theirs.shape)
        miss = np.linalg.norm(ours - theirs, axis=(2, 3)) / np.linalg.norm(theirs, axis=(2, 3))
        assert miss.max() < 1e-4
    assert direct_rays >= 2


@pytest.mark.slow
def test_a_ue_is_slow_just_where_its_point_is_indoors(drawn):
    scenario, pool = drawn[0]
    speed_kmh = channels_to_all_points(scenario, pool).drop.speed_mps * 3.6
    assert speed_kmh == pytest.approx(np.where(place_points(scenario).is_indoors, 3, 30))
