"""One BS's answer to prices, against dense formulas and brute force."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.special

from fiveshades.model.estimation import Eigenpairs, Factors, victims_of
from fiveshades.model.kernels.pricing import Menu, choose_streams
from fiveshades.model.tuned.beam_space import BeamSpace, CellChannels, directions_at
from fiveshades.model.tuned.displacement import signal_factors
from fiveshades.model.tuned.messages import priced_sum
from fiveshades.model.tuned.utility import marginal_utility, utility_with
from fiveshades.scenario import network_of
from helpers import gaussian, small_scenario

NETWORK = network_of(small_scenario(sounding__power_mw=1e6))
UNIT = np.sqrt(NETWORK.noise_w / NETWORK.power_w[0])
SERVED = np.array([0, 2, 3])


def covariance(rows):
    rows = rows.astype(complex) / UNIT
    return rows.T @ rows.conj()


class RandomCell:
    """Five UEs with two rows each, of which the BS serves three, and one rival's message."""

    def __init__(self, seed, foreign_rows=3):
        rng = np.random.default_rng(seed)
        rows = (3 * UNIT * gaussian(rng, 10, 16) * np.tile([1, 0.1], 5)[:, None]).astype("c8")
        foreign = (UNIT * gaussian(rng, 1, 1, foreign_rows, 16)).astype("c8")
        self.victim_price = rng.uniform(0.1, 1, 5)
        self.price = rng.uniform(0.1, 1, (1, 1, 3))
        self.by_ue = [covariance(rows[2 * ue : 2 * ue + 2]) for ue in range(5)]
        self.outside = 0.5 * covariance(foreign[0, 0])
        self.outside += sum(self.victim_price[ue] * self.by_ue[ue] for ue in (1, 4))

        channels = CellChannels(NETWORK, 0, Eigenpairs(rows, np.arange(10) // 2, 5), SERVED, 0.0)
        victims = victims_of(Factors(foreign), np.ones((1, 1), dtype=bool))
        cost = channels.cost_of(self.victim_price, [victims], 0.5)
        self.space = BeamSpace(*(field[None] for field in channels.space(*cost, 2.0, 1.0)))

    def directions(self, price):
        return directions_at(self.space, price, np.array([2.0]), layers=2)

    def cost_for(self, place, price):
        others = (
            a * self.by_ue[ue] for a, ue in zip(price, SERVED, strict=True) if ue != SERVED[place]
        )
        return self.outside + sum(others)


@pytest.mark.parametrize("foreign_rows", [3, 14])
@pytest.mark.parametrize("seed", range(3))
def test_beams_are_the_top_generalized_eigenvectors(seed, foreign_rows):
    cell = RandomCell(seed, foreign_rows)
    directions = cell.directions(cell.price)
    for place, ue in enumerate(SERVED):
        cost = cell.cost_for(place, cell.price[0, 0])
        vectors = scipy.linalg.eigh(cell.by_ue[ue], cost + 2 * np.eye(16))[1]
        for layer in range(2):
            expected = vectors[:, -1 - layer] / np.linalg.norm(vectors[:, -1 - layer])
            beam = cell.space.basis[0] @ directions.beams[0, 0, place, :, layer]
            assert abs(np.vdot(beam, expected)) == pytest.approx(1, abs=1e-4)
            gain = np.vdot(beam, cell.by_ue[ue] @ beam).real
            assert directions.gain[0, 0, place, layer] == pytest.approx(gain, rel=1e-4)
            leaked = np.vdot(beam, cost @ beam).real
            assert directions.cost[0, 0, place, layer] == pytest.approx(leaked, rel=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_a_ue_that_leaves_frees_the_signal_that_its_null_took(seed):
    cell = RandomCell(seed)

    def worth(price):
        cost = cell.cost_for(0, price[0, 0]) + 2 * np.eye(16)
        return scipy.linalg.eigvalsh(cell.by_ue[0], cost)[-1]

    without = cell.price * [1, 0, 1]
    freed = worth(without) / worth(cell.price)
    leaving = signal_factors(cell.directions(cell.price), cell.price, cell.price > 0, cell.price)
    coming = signal_factors(cell.directions(without), without, without > 0, cell.price)
    assert leaving[0, 0, 1, 0] - 1 == pytest.approx(freed - 1, rel=0.4)
    assert 1 - coming[0, 0, 1, 0] == pytest.approx(1 - 1 / freed, rel=0.4)


def plain_utility(rate_mbps, utility):
    shifted = rate_mbps + utility.least_mbps
    bonus = scipy.special.erf(np.log(shifted / utility.claim_mbps) / utility.width)
    return np.log(shifted) + utility.bonus * bonus


def test_the_marginal_utility_is_the_slope_of_the_utility():
    rate_mbps = np.array([0.0, 3, 40, 50, 70, 400])
    claim_mbps = np.full(6, 50.0)
    above, below = (plain_utility(rate_mbps + h, utility_with(claim_mbps)) for h in (1e-6, -1e-6))
    slope = (above - below) / 2e-6
    np.testing.assert_allclose(marginal_utility(rate_mbps, claim_mbps), slope, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_choice_with_as_little_power_is_more_profitable(seed):
    rng = np.random.default_rng(seed)
    sinr = 4.0 ** np.arange(4)
    shape = (1, 1, 3, 2)
    menu = Menu(
        sinr=sinr,
        stream_mbps=30 * np.log2(1 + sinr)[None],
        zone_shares=np.ones(1),
        power=rng.uniform(0.005, 0.2, shape),
        cost=rng.uniform(0, 0.02, shape),
        fixed_cost=rng.uniform(0, 1, shape[:3]),
        layers=2 + seed % 2,
    )
    utility = utility_with(rng.uniform(20, 200, 3))

    def profit_and_power(ranks, sinrs):
        place = 0, 0, np.arange(3), ranks - 1
        rate_mbps = ranks * 30 * np.log2(1 + sinrs)
        cost = (ranks > 0) * (sinrs * menu.cost[place] + menu.fixed_cost[0, 0])
        power = (ranks > 0) * sinrs * menu.power[place]
        return (plain_utility(rate_mbps, utility) - cost).sum(), power.sum()

    choices = choose_streams(menu, utility, np.zeros(shape[:3]))
    profit, power = profit_and_power(choices.rank[0, 0], choices.sinr[0, 0])
    assert 0 < power <= 1
    assert np.count_nonzero(choices.rank) <= menu.layers
    for picks in itertools.product([(0, 0), *itertools.product((1, 2), sinr)], repeat=3):
        ranks, sinrs = np.array(picks).T
        other_profit, other_power = profit_and_power(ranks.astype(int), sinrs)
        if other_power <= power and np.count_nonzero(ranks) <= menu.layers:
            assert other_profit <= profit + 1e-9


def test_a_message_is_the_priced_sum_and_tells_nothing_of_its_terms():
    rng = np.random.default_rng(0)
    rows = gaussian(rng, 5, 16).astype("c8")
    price = np.array([2.0, 0.5, 1.0])
    owner = np.array([0, 0, 1, 2, 2])
    summed = priced_sum(Eigenpairs(rows, owner, 3), price, 1e-6).rows
    expected = np.einsum("r,ra,rb->ab", price[owner], rows, rows.conj())
    np.testing.assert_allclose(summed.T @ summed.conj(), expected, atol=1e-4)

    mixed = np.linalg.qr(gaussian(rng, 5, 5)).Q @ (rows * np.sqrt(price[owner])[:, None])
    of_others = priced_sum(Eigenpairs(mixed.astype("c8"), np.arange(5), 5), np.ones(5), 1e-6)
    np.testing.assert_allclose(of_others.rows, summed, atol=1e-3)
