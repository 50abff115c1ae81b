"""The codebook, and what UEs report."""

from itertools import product

import numpy as np
import pytest

from fiveshades.model.radio import cell_reports, codebook_size, codewords
from fiveshades.model.radio.codebook import codeword_gains, orthogonal_set
from fiveshades.oracle import DropReports
from fiveshades.scenario import network_of
from helpers import gaussian
from incumbent_scenarios import job, simulation_of
from nr_radios import nr_scenario

SHAPES = [(2, 4, 2), (1, 3, 5), (2, 8, 1), (1, 1, 1)]


def type_one_codebook(polarizations, columns, rows):
    """The codewords of one stream, in the terms of TS 38.214."""
    o1, o2 = (4 if side > 1 else 1 for side in (columns, rows))
    turns = range(4 if polarizations == 2 else 1)
    found = []
    for n, across, along in product(turns, range(o1 * columns), range(o2 * rows)):
        u = np.exp(2j * np.pi * along * np.arange(rows) / (o2 * rows))
        v = np.kron(np.exp(2j * np.pi * across * np.arange(columns) / (o1 * columns)), u)
        found.append(np.concatenate([v, np.exp(1j * np.pi * n / 2) * v][:polarizations]))
    return np.array(found) / np.sqrt(polarizations * columns * rows)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_codebook_and_its_gains_equal_plain_ones(shape):
    book = type_one_codebook(*shape)
    assert codewords(shape, np.arange(codebook_size(shape))) == pytest.approx(book)
    channel = gaussian(np.random.default_rng(0), 6, book.shape[1])
    assert codeword_gains(channel, shape) == pytest.approx(
        (np.abs(channel.conj() @ book.T) ** 2).mean(0)
    )
    basis = orthogonal_set(shape, len(book) - 1)
    assert basis[0] == len(book) - 1
    assert book[basis] @ book[basis].conj().T == pytest.approx(np.eye(book.shape[1]), abs=1e-12)


def channel_of_beams(arrivals, gain=1e-9):
    """A UE that gets one orthogonal codeword through each arrival [path, UE antenna]."""
    shape = (2, 4, 4)
    beams = codewords(shape, orthogonal_set(shape, 300)[: len(arrivals)])
    weakening = 0.9 ** np.arange(len(arrivals))[:, None]
    return np.sqrt(gain) * (np.transpose(arrivals) @ (weakening * beams)).repeat(8, axis=0)[None]


@pytest.mark.parametrize(
    ("arrivals", "snr_db", "rank"),
    [
        (np.ones((1, 4)), 30, 1),
        (np.fft.fft(np.eye(4))[:2], 30, 2),
        (np.fft.fft(np.eye(4)), 30, 4),
        (np.fft.fft(np.eye(4)), -15, 1),
        (np.ones((4, 4)), 30, 1),  # a keyhole: all paths arrive alike
    ],
)
def test_the_rank_is_what_the_ue_can_tell_apart(arrivals, snr_db, rank):
    network = network_of(nr_scenario())
    power_over_floor = np.array([10 ** (snr_db / 10) / 1e-9])
    assert cell_reports(network, 0, channel_of_beams(arrivals), power_over_floor).rank == [rank]


@pytest.mark.parametrize(
    ("snr_db", "reported_db"), [(10.1, 16), (10.3, 16.5), (50, 40), (-50, -23)]
)
def test_a_report_is_quantized_and_bounded(snr_db, reported_db):
    channel = channel_of_beams(np.ones((1, 4)), gain=10**-9.04)
    power_over_floor = np.array([10 ** (snr_db / 10 + 9.04)])
    report = cell_reports(network_of(nr_scenario()), 0, channel, power_over_floor)
    assert (report.precoder, report.sinr_db, report.gain_db) == ([300], [reported_db], [-90])


@pytest.mark.parametrize("split_band", [False, True])
def test_a_reported_sinr_has_the_interference_of_the_ues_band(split_band):
    channels = simulation_of(nr_scenario({"radio.tx_power_dbm": 25})).channels
    network, serving_bs = channels.network, channels.drop.serving_bs
    reports = DropReports(channels)(0, split_band)
    watts = network.power_w[0] * (3 if split_band else 1)
    coupling = np.repeat([1, 10**-4.5 + 10**-3.3, 0] if split_band else [1, 1, 1], 2)
    book = type_one_codebook(2, 4, 4)
    for ue, bs in enumerate(serving_bs[:6]):
        probes = [np.mean(np.abs(channels.uplink(b, slice(ue, ue + 1))) ** 2) for b in range(6)]
        floor_w = network.noise_w + watts * (coupling * (np.arange(6) != bs)) @ probes
        gains = (np.abs(channels.true(bs, slice(ue, ue + 1))[0].conj() @ book.T) ** 2).mean(axis=0)
        assert gains[reports.precoder[ue]] == pytest.approx(gains.max(), rel=1e-5)
        sinr_db = np.clip(10 * np.log10(4 * gains.max() * watts / floor_w), -23, 40)
        assert reports.sinr_db[ue] == pytest.approx(sinr_db, abs=0.251)


def test_a_report_is_of_the_channel_of_some_time_ago():
    moving = {"ues.speed_kmh": 100, "sounding.age_s": 0.001, "sounding.period_s": 0.05}
    channels = simulation_of(nr_scenario(moving | {"reports.delay_s": 0.05})).channels
    ues = np.arange(3)
    reported = channels.reported(0, ues).reshape(3, 4, 8, -1)
    in_turn = reported[:, [0, 0, 1, 1, 2, 2, 3, 3], range(8)]
    assert np.allclose(in_turn, channels.at_sounding(0, ues, 1), rtol=1e-4, atol=1e-12)
    assert not np.allclose(in_turn, channels.at_sounding(0, ues, 0), rtol=0.1, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "options"),
    [({}, {}), ({}, {"robust": True}), ({"precoder.kind": "per-prb", "ues.streams": 1}, {})],
)
def test_reports_keep_ues_served_whose_soundings_drown_in_noise(settings, options):
    def result(power_mw, threshold_db):
        changes = {"sounding.power_mw": power_mw, "reports.weak_sounding_db": threshold_db}
        scenario = nr_scenario(settings | changes | {"ues.streams": 1, "radio.tx_power_dbm": 20})
        return simulation_of(scenario).evaluate([job("S0", **options)])[0].result

    sounded, lost, reported = result(1e6, None), result(1e-6, None), result(1e-6, 10)
    assert reported.snr_db.mean > lost.snr_db.mean + 8
    assert reported.snr_db.mean > sounded.snr_db.mean - 4
    assert result(1e6, 10).ues == sounded.ues
