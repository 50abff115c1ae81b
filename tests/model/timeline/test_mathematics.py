"""The timeline's shortcuts, against the plain formulas that they stand for."""

import itertools

import numpy as np
import pytest
import scipy

from fiveshades.assembly import setup_of
from fiveshades.model.estimation import Eigenpairs, Factors, Sketch
from fiveshades.model.evaluation.equations import irc_sinr
from fiveshades.model.kernels import Whitener, quick_triangular, triangular
from fiveshades.model.kernels.pathwise import Rays, fields_of, rows_of
from fiveshades.model.radio import (
    Panel,
    Schedule,
    UnfoldedPaths,
    arrival_directions,
    moved,
    path_amplitudes,
    steering_vectors,
)
from fiveshades.model.radio.link_table import MCS_TABLE, code_block_error_rates
from fiveshades.model.scheduling import queue_schedule, service
from fiveshades.model.scheduling.equations import quality
from fiveshades.model.sharing import make_policy
from fiveshades.model.timeline import (
    Clocks,
    ControlRequest,
    ForeignCsi,
    OwnCsi,
    Plan,
    StepContext,
    TimelineStation,
)
from fiveshades.model.timeline.reception import StepReception
from helpers import gaussian, small_scenario

OFFSETS_HZ = np.linspace(-5e7, 5e7, 7)
FIRST_ANTENNA = np.zeros(len(OFFSETS_HZ), int)


def random_links(rng, panel):
    """Four links, one with no path and one with more paths than PRBs: [link, 2, prb, antenna]."""
    start, local = np.array([0, 3, 3, 4, 16]), rng.uniform(-0.7, 0.7, (16, 3)).astype("f4")
    amplitude = (1e-5 * gaussian(rng, 2, 16) * 10 ** rng.uniform(-2, 0, 16)).astype("c8")
    delay_s = rng.uniform(0, 2e-6, 16).astype("f4")
    taps = amplitude[:, None] * np.exp(-2j * np.pi * np.outer(OFFSETS_HZ, delay_s))
    steering = steering_vectors(local, panel)
    links = [taps[..., a:b] @ steering[a:b] for a, b in itertools.pairwise(start)]
    return Rays(start, amplitude[None], delay_s, local[:, 1].copy(), local[:, 2].copy()), np.array(
        links
    )


@pytest.mark.parametrize(("rows", "columns"), [(16, 16), (3, 5), (1, 1)])
def test_fields_and_rows_from_paths_are_those_of_the_channel_matrix(rows, columns):
    rng = np.random.default_rng(rows)
    rays, links = random_links(rng, Panel(rows, columns, 0, 0))
    beams = gaussian(rng, 3, rows * columns)
    expected = np.einsum("bn,lafn->blaf", beams.conj(), links)
    fields = fields_of(rays, beams, (columns, rows), OFFSETS_HZ)
    assert np.abs(fields - expected).max() < 1e-3 * np.abs(expected).max()

    ranks, found = rows_of(rays, np.full(4, 1e-22), (columns, rows), OFFSETS_HZ, FIRST_ANTENNA)
    assert ranks.tolist() == np.minimum([3, 0, 1, 7], rows * columns).tolist()
    for link, own in zip(links[:, 0], np.split(found, ranks.cumsum()[:-1]), strict=True):
        covariance = link.T @ link.conj() / len(link)
        assert np.abs(own.T @ own.conj() - covariance).max() <= 1e-3 * np.abs(covariance).max()
    assert not rows_of(rays, np.ones(4), (columns, rows), OFFSETS_HZ, FIRST_ANTENNA)[0].any()


def test_followed_paths_are_the_moved_ones(paris):
    station, rng = paris.stations[1], np.random.default_rng(0)
    paths = paris.pool.masts[station.position_m].paths.take(slice(4000))
    steps_m = rng.uniform(-6, 6, (4000, 3)) * [1, 1, 0.1]
    for some in (paths, type(paths)(*list(vars(paths).values())[:6])):  # and as plane waves
        expected = moved(some, steps_m, 7e9)
        followed = UnfoldedPaths.of(some).follow(
            np.arange(4000), steps_m.T, np.ones(4000), 7e9, arrivals=True
        )
        assert followed.seen_by(station.panel)[1][0, 0] == pytest.approx(
            path_amplitudes(expected, station.panel), rel=5e-3, abs=1e-13
        )
        assert followed.delay_s == pytest.approx(expected.delay_s, rel=1e-5, abs=0)
        assert pytest.approx(arrival_directions(expected), abs=1e-4) == followed.arrival.T


@pytest.mark.parametrize("rank", [1, 5, 16, 40])
def test_a_sum_crosses_in_the_form_that_hides_its_rows(rank):
    rng = np.random.default_rng(rank)
    rows, mix = gaussian(rng, rank, 16), np.linalg.qr(gaussian(rng, rank, rank))[0]
    assert quick_triangular(mix @ rows) == pytest.approx(triangular(rows[None])[0], abs=1e-4)


@pytest.mark.parametrize("ranks", [(5, 16), (40, 0)])
def test_a_whitener_solves_as_double_precision_does_across_80_db(ranks):
    rng = np.random.default_rng(0)
    factors = [
        (gaussian(rng, n, 16) * 10 ** rng.uniform(-2, 4, (n, 1))).astype("c8") for n in ranks
    ]
    factors[0] = np.triu(factors[0])
    rows, stacked = gaussian(rng, 3, 16).astype("c8"), np.concatenate(factors, dtype=complex)
    expected = np.linalg.solve(np.eye(16) + stacked.T @ stacked.conj(), rows.T).T
    whitener = Whitener(factors)
    error = whitener.beams(whitener.whiten(rows)) - expected
    assert np.linalg.norm(error) < 1e-2 * np.linalg.norm(expected)
    assert np.abs(stacked.conj() @ error.T).max() < 1e-2 * np.linalg.norm(expected)


def test_error_rates_for_mixed_mcss_are_each_ones_own():
    snr_db = np.linspace(-12, 32, 400)
    for index, mcs in enumerate(MCS_TABLE):
        rates = code_block_error_rates(np.full(400, index), snr_db)
        assert rates == pytest.approx(mcs.code_block_error_rate(snr_db), abs=1e-9)


@pytest.mark.parametrize("antennas", [1, 4])
def test_sinrs_follow_the_streams_that_fall_silent(antennas):
    fields = (30 * gaussian(np.random.default_rng(0), 5, 5, antennas, 3)).astype("c8")
    reception = StepReception(fields.copy())
    for on in np.array([[1, 1, 1, 1, 1], [1, 0, 1, 1, 1], [0, 0, 1, 0, 1]], dtype=bool):
        others = on & ~np.eye(5, dtype=bool)
        expected = [
            [
                irc_sinr(
                    fields[k, k, :, f].astype(complex), fields[others[k], k, :, f].astype(complex)
                )
                for f in range(3)
            ]
            for k in np.flatnonzero(on)
        ]
        assert reception.sinr(on) == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("shade", ["S1", "S3", "S4"])
def test_beams_from_rows_gain_and_leak_as_those_from_whole_noisy_soundings(shade):
    """Over many draws of the noise, of which a station is given only the rows with a path."""
    scenario = small_scenario(radio__array_rows=8, radio__array_columns=8, radio__simulated_prbs=8)
    setup, policy, rng = setup_of(scenario, 0), make_policy(shade), np.random.default_rng(0)
    network, ues = setup.network, 12  # 0 and 1 are served, and 6 to 11 are foreign
    variance, power_w = network.sounding_variance, network.power_w[0]
    paths = gaussian(rng, ues, 64) * np.sqrt(variance * 10 ** rng.uniform(1, 3, (ues, 1)))
    weights = np.repeat([policy.mu, policy.xi], 6)
    ours, theirs = [], []
    for draw in range(150):
        rows = np.sqrt(variance / 8) * gaussian(rng, ues, 8, 64)
        rows[:, 0] += paths
        covariances = rows.mT @ rows.conj()
        interference = np.tensordot(
            weights[1:], covariances[1:], 1
        ) + 2 * network.noise_w / power_w * np.eye(64)
        theirs.append(scipy.linalg.eigh(covariances[0], interference)[1][:, -1])
        own, foreign = (
            Eigenpairs(rows[part, 0].astype("c8"), np.arange(6), 6)
            for part in (slice(6), slice(6, 12))
        )
        told = {
            "S1": [],
            "S3": [ForeignCsi(Factors(quick_triangular(foreign.rows)[None, None]), 6, None, False)],
            "S4": [ForeignCsi(Sketch.of_rows(foreign), 6, None, True)],
        }[shade]
        everyone, order = np.ones(6, dtype=bool), StepContext(10 * draw, policy, 0)
        command = ControlRequest(
            order, np.arange(6) < 2, everyone, [everyone], OwnCsi(own, np.zeros(0)), told
        )
        ours.append(TimelineStation(setup, 0).transmit(command).beams[0])
    assert np.linalg.norm(ours, axis=1) ** 2 == pytest.approx(
        power_w / 2 / network.noise_w, rel=1e-5
    )
    gain, expected = (
        (np.abs(beams.conj() @ paths.T) ** 2 / np.vecdot(beams, beams).real[:, None]).mean(axis=0)
        for beams in map(np.array, (ours, theirs))
    )
    assert abs(10 * np.log10(gain[0] / expected[0])) < 0.3
    assert gain[1:][weights[1:] > 0].sum() == pytest.approx(
        expected[1:][weights[1:] > 0].sum(), rel=0.15
    )
    # Taking the noise as white would flatter the beam far more.
    white = np.linalg.solve(
        (paths[1:].T * weights[1:]) @ paths[1:].conj() + 5 * variance * np.eye(64), paths[0]
    )
    flattered = abs(np.vdot(white, paths[0])) ** 2 / np.vdot(white, white).real
    assert flattered - expected[0] > 3 * abs(gain[0] - expected[0])


@pytest.mark.parametrize("seed", range(3))
def test_a_schedule_for_queues_reaches_the_optimum_over_all_patterns(seed):
    rng, serving_bs = np.random.default_rng(seed), np.repeat([0, 1], 4)
    rho, waiting = rng.random((8, 8)) ** 3 * ~np.eye(8, dtype=bool), rng.random(8) < 0.5
    demand = np.where(waiting, 1, 0.1)
    every = np.array(list(itertools.product([False, True], repeat=8)))
    every = every[(every.reshape(-1, 2, 4).sum(axis=2) <= 2).all(axis=1)]
    best = -scipy.optimize.linprog(
        [-1, *[0] * len(every)],
        np.column_stack([demand, -quality(rho, every).T]),
        np.zeros(8),
        [[0, *[1] * len(every)]],
        [1],
    ).fun
    previous = np.ones((1, 8), dtype=bool)  # as after handovers, with too many members
    for _ in range(3):
        schedule = queue_schedule(rho, serving_bs, 2, waiting, previous)
        assert (schedule.patterns.reshape(-1, 2, 4).sum(axis=2) <= 2).all()
        previous = schedule.patterns
    assert (service(rho, previous, schedule.shares) / demand).min() == pytest.approx(best, rel=0.01)


def test_patterns_get_their_shares_and_a_bs_serves_only_members_with_data():
    patterns = np.array([[1, 1, 0, 1, 0], [0, 1, 1, 0, 0], [1, 0, 0, 0, 1]], dtype=bool)
    plan = Plan(Schedule(patterns, np.array([0.5, 0.3, 0.2])), np.array([0, 0, 0, 1, 1]))
    served = np.array([plan.served(1, step, np.ones(5, dtype=bool)) for step in range(200)])
    assert served.mean(axis=0) == pytest.approx([0.7, 0.8, 0.3, 0.5, 0.2], abs=0.015)
    waiting = np.array([1, 0, 1, 0, 1], dtype=bool)
    served = {tuple(plan.served(1, step, waiting).tolist()) for step in range(50)}
    assert served == {(1, 0, 0, 0, 1), (0, 0, 1, 0, 1)}  # no pattern has both 0 and 2


def test_clocks_keep_their_periods_at_any_step():
    clocks = Clocks(0.01, 20, 0.025, 0.3, 0.001, 0.015, 0.1, 0)
    assert [n for n in range(11) if clocks.ticks(0.025, n)] == [0, 3, 5, 8, 10]
    assert [n for n in range(100) if clocks.ticks(0.3, n)] == [0, 30, 60, 90]
    assert all(clocks.ticks(0.001, n) for n in range(10))
    assert (clocks.is_due(4, 5), clocks.is_due(4, 6), clocks.steps(0.07)) == (False, True, 7)
