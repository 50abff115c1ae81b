"""The estimators behind the manual's figures on privacy."""

import runpy
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from fiveshades.model.radio import Panel, path_amplitudes, steering_vectors, unit_vectors
from fiveshades.oracle import make_drop_generator, open_source
from helpers import gaussian, small_scenario

placement = SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "benchmarks/placement.py"))
PANEL = Panel(rows=4, columns=2, azimuth_deg=30, tilt_deg=10)


@pytest.fixture(scope="module")
def generator():
    scenario = small_scenario(radio__array_rows=8, radio__array_columns=8, radio__simulated_prbs=16)
    return make_drop_generator(scenario, open_source(scenario))


def test_the_grids_transforms_equal_sums_over_its_steering_vectors():
    directions = placement.Directions(PANEL)
    rng = np.random.default_rng(0)
    cycles = np.indices(directions.shape).reshape(2, -1).T / directions.shape
    steering = np.exp(2j * np.pi * cycles @ np.indices((2, 4)).reshape(2, -1))
    power = rng.random(len(steering))
    np.testing.assert_allclose(directions.covariance(power), steering.T * power @ steering.conj())
    rows = gaussian(rng, 3, 8)
    expected = (np.abs(steering.conj() @ rows.T) ** 2).sum(axis=1)
    np.testing.assert_allclose(directions.spectrum(rows.T @ rows.conj()), expected)
    beams = np.fft.fft2(steering.reshape(-1, 2, 4), norm="ortho").reshape(-1, 8)
    np.testing.assert_allclose(directions.beam_gains(), np.abs(beams) ** 2, atol=1e-5)


def test_a_twin_has_the_covariance_of_a_points_paths(generator):
    station = generator.stations[0]
    points = generator.candidates[0][:3]
    twin = placement.twin_of(generator.pool, station, points).toarray()
    for power, point in zip(twin, points, strict=True):
        paths = generator.pool.masts[station.position_m].toward(point)
        toward = unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0]
        rows = steering_vectors(toward @ station.panel.axes.T, station.panel)
        rows = rows * path_amplitudes(paths, station.panel)[:, None]
        expected = rows.T @ rows.conj()
        error = placement.Directions(station.panel).covariance(power) - expected
        assert np.linalg.norm(error) < 0.05 * np.linalg.norm(expected)


def candidates_at(points_m, ues):
    return placement.Candidates(points_m, np.zeros(len(points_m), int), np.zeros(ues, int))


def test_the_exact_twin_finds_strong_ues_one_by_one_and_in_their_sum(generator):
    points = generator.candidates[2][::5]
    stations = generator.stations
    twins = [placement.twin_of(generator.pool, station, points) for station in stations]
    ues = np.argsort(sum(twin.sum(axis=1) for twin in twins))[[-1, -10, -20]]
    points_m = generator.pool.points_m[points].astype(float)
    noise = generator.network.foreign_variance
    per_ue = [
        placement.Received(
            np.array([generator.channel(bs, point) / 4 for point in points[ues]]), noise, noise
        )
        for bs in range(len(stations))
    ]
    candidates = candidates_at(points_m, 3)
    found_m = placement.match_fingerprints(stations, twins, per_ue, candidates)
    np.testing.assert_array_equal(found_m, points_m[ues, :2])
    sums = [replace(message, rows=message.rows.reshape(1, -1, 64)) for message in per_ue]
    found_m = placement.unmix_sums(stations, twins, sums, candidates)
    assert sorted(found_m.tolist()) == sorted(points_m[ues, :2].tolist())


def test_bearings_meet_at_ues_in_free_space(generator):
    stations = generator.stations
    east_m, north_m = np.mgrid[-100:0:20, -40:60:20].reshape(2, -1)
    points_m = np.column_stack([east_m, north_m, np.full(25, 1.5)])
    ues = [6, 23]
    received = []
    for station in stations:
        toward = points_m[ues] - station.position_m
        local = toward / np.linalg.norm(toward, axis=1, keepdims=True) @ station.panel.axes.T
        rows = (
            steering_vectors(local, station.panel) * station.panel.chain_amplitude(local)[:, None]
        )
        received.append(placement.Received(rows[:, None], 1e-3, 1e-3))
    found_m = placement.triangulate(stations, received, candidates_at(points_m, 2))
    np.testing.assert_array_equal(found_m, points_m[ues, :2])


def test_guesses_and_ues_are_matched_as_brute_force_does():
    guessed_m, true_m = np.random.default_rng(0).uniform(0, 100, (2, 5, 2))
    errors_m = (
        np.linalg.norm(guessed_m[[*order]] - true_m, axis=1) for order in permutations(range(5))
    )
    best_m = min(errors_m, key=lambda error_m: np.sqrt(error_m).sum())
    np.testing.assert_allclose(placement.matched_errors_m(guessed_m, true_m), best_m)
