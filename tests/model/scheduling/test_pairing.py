"""The scheduler that pairs UEs by their Type I reports."""

from itertools import product

import numpy as np
import pytest

from fiveshades.model.radio import NrLink, Reports, ShannonLink, codewords, layer_codewords
from fiveshades.model.scheduling import paired_schedule
from fiveshades.model.scheduling.pairing import CellModel, cell_slots, expected_efficiency
from fiveshades.scenario import network_of
from helpers import small_scenario

SHAPE = (2, 4, 4)
SHANNON = expected_efficiency(ShannonLink(7.4), 1.0)


def reports_of(precoder, sinr_db, rank=None):
    rank = np.ones(len(precoder), int) if rank is None else np.array(rank)
    return Reports(rank, np.array(precoder), np.array(sinr_db, float), np.zeros(len(precoder)))


def test_predicted_rates_follow_from_the_layers_beams_and_an_error_of_3_db():
    reports = reports_of([3, 1024 + 256 + 21, 2048 + 70], [20, 12, 30], rank=[1, 2, 4])
    rates = CellModel.of(SHAPE, reports, SHANNON).rates(np.ones((1, 3), bool))[0]
    beams = [
        codewords(SHAPE, layer_codewords(SHAPE, rank, precoder))[:, :16] * np.sqrt(2)
        for rank, precoder in zip(reports.rank, reports.precoder, strict=True)
    ]
    error = 10 ** (np.random.default_rng(0).normal(0, 3, 100_000) / 10)
    for ue, own in enumerate(beams):
        signal = 1 / 3 / len(own)
        noise = 1 / len(own) / 10 ** (reports.sinr_db[ue] / 10)
        interference = sum(
            min(np.abs(own.conj() @ layer).max() ** 2 + 1 / 16, 1) / 3 / len(other)
            for other in beams
            if other is not own
            for layer in other
        )
        sinr = signal / (noise + interference) * error
        expected = len(own) * np.minimum(np.log2(1 + sinr), 7.4).mean()
        assert rates[ue] == pytest.approx(expected, rel=0.01)


def best_utility(rates):
    """The most sum of log rates of any shares of patterns [pattern, ue], as an upper bound."""
    shares = np.full(len(rates), 1 / len(rates))
    for _ in range(2000):
        gradient = rates @ (1 / (shares @ rates))
        shares *= gradient / rates.shape[1]
    mean = shares @ rates
    return np.log(mean).sum() + (rates @ (1 / mean)).max() - rates.shape[1]


@pytest.mark.parametrize(("seed", "layers"), [(0, 1), (1, 2), (2, 3), (3, 7), (4, 7)])
def test_the_slots_come_close_to_the_optimum_over_all_patterns(seed, layers):
    rng = np.random.default_rng(seed)
    reports = reports_of(rng.integers(0, 128, 7), rng.uniform(-5, 35, 7))
    model = CellModel.of(SHAPE, reports, SHANNON)
    slots = cell_slots(model, layers, 40)
    patterns = np.array([on for on in product([False, True], repeat=7) if 0 < sum(on) <= layers])
    utility = np.log(model.rates(slots).mean(axis=0)).sum()
    assert slots.sum(axis=1).max() <= layers
    assert 0.98 < np.exp((utility - best_utility(model.rates(patterns))) / 7) <= 1


def test_ues_in_one_beam_take_turns_and_those_in_orthogonal_beams_are_paired():
    model = CellModel.of((1, 16, 16), reports_of([0, 0, 32], [15, 15, 15]), SHANNON)
    slots = cell_slots(model, 3, 40)
    assert not (slots[:, 0] & slots[:, 1]).any()
    assert slots.sum(axis=0).tolist() == [20, 20, 40]


def test_with_nr_links_a_ue_near_the_lowest_mcs_gets_slots_alone_and_a_lost_one_gets_none():
    reports = reports_of([0, 16, 32, 48, 512, 1024], [-5, 30, 30, 30, 30, -23])
    link = expected_efficiency(NrLink(273, 0.14, 0.1, 7.4), 1.0)
    slots = cell_slots(CellModel.of((1, 16, 16), reports, link), 6, 40)
    by_shannon = cell_slots(CellModel.of((1, 16, 16), reports, SHANNON), 6, 40)
    alone = [True] + [False] * 5
    assert slots.tolist().count(alone) > 2 * by_shannon.tolist().count(alone)
    assert not slots[:, 5].any()


def test_a_cell_with_more_ues_than_a_period_has_slots_serves_them_all():
    network = network_of(small_scenario(scheduler__layers=1))
    serving_bs = np.repeat([0, 1], [45, 1])
    schedule = paired_schedule(network, 1.0, 0, serving_bs, reports_of(range(46), [10] * 46))
    served = schedule.shares @ schedule.patterns
    np.testing.assert_allclose(served[:45], 1 / 45, rtol=0.15)
    assert served[45] == pytest.approx(1)
