"""The paper's plain equations against their definitions, and the fast kernels against them."""

import itertools

import numpy as np
import pytest

from fiveshades.model import kernels
from fiveshades.model.estimation import Victims, covariance
from fiveshades.model.estimation.equations import victim_covariance
from fiveshades.model.estimation.factors import covariance_factors
from fiveshades.model.evaluation import beam_gain
from fiveshades.model.evaluation.equations import state_probability
from fiveshades.model.evaluation.states import choose_states
from fiveshades.model.kernels.search import branch_and_bound, tabu_search
from fiveshades.model.precoding import equations as precoding
from fiveshades.model.scheduling import equations as scheduling
from fiveshades.model.scheduling.max_min import _MaxMinMaster
from helpers import gaussian

pytestmark = pytest.mark.parametrize("seed", range(8))


class RandomCell:
    """One BS's channels: two served UEs, then two own and three foreign victims within 60 dB."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.prbs = rng.choice([1, 3, 40])
        self.antennas = rng.choice([2, 9, 16])
        self.h = 10 ** rng.uniform(0, 3, (7, 1, 1)) * gaussian(rng, 7, self.prbs, self.antennas)
        self.mu, self.xi, self.lambda_ = map(float, 10 ** rng.uniform(-2, 2, 3))
        self.factors = covariance_factors(self.h, 1)[:, 0]
        self.weight = np.repeat([self.mu, self.xi], [4, 3])

    def interference(self, ue):
        groups = map(victim_covariance, (self.h[[1 - ue]], self.h[2:4], self.h[4:]))
        return precoding.interference_covariance(*groups, self.mu, self.xi, self.lambda_)

    def assert_long_term(self, beams):
        for ue, beam in enumerate(beams):
            plain = precoding.long_term_beam(covariance(self.h[ue]), self.interference(ue))
            lengths = np.linalg.norm(beam) * np.linalg.norm(plain)
            assert abs(np.vdot(beam, plain)) == pytest.approx(lengths, rel=1e-7)


def test_a_covariance_is_the_mean_outer_product_and_factors_stand_for_it(seed):
    cell = RandomCell(seed)
    outer = np.mean([np.outer(h, h.conj()) for h in cell.h[0]], axis=0)
    assert np.allclose(covariance(cell.h[0]), outer)
    active = np.arange(7) % 3 > 0
    victims = Victims(cell.factors[:, None], active[None])
    plain = victim_covariance(cell.h[active])
    assert np.allclose(victims.dense(active), plain, rtol=1e-6)
    upper = kernels.triangular(np.concatenate(cell.factors[active])[None])[0]
    assert np.allclose(upper.T @ upper.conj(), plain, atol=1e-5 * np.abs(plain).max())


def test_no_beam_has_a_better_ratio_than_the_long_term_one(seed):
    cell = RandomCell(seed)
    wanted = covariance(cell.h[0])
    interference = cell.interference(0)
    best = precoding.long_term_beam(wanted, interference)
    steps = np.linalg.norm(best) * 10 ** cell.rng.uniform(-3, 1, (200, 1))
    w = np.vstack([best, best + steps * gaussian(cell.rng, 200, cell.antennas)])
    signal, leaked = (np.vecdot(w, w @ m.T).real for m in (wanted, interference))
    assert (signal / leaked).argmax() == 0


def test_the_long_term_kernel_equals_the_equation(seed):
    cell = RandomCell(seed)
    own, foreign = kernels.packed_sums(cell.factors, np.repeat(np.eye(2), [4, 3], axis=1), 0)
    victims = [(cell.mu, own), (cell.xi, foreign)]
    cell.assert_long_term(
        kernels.long_term_directions(cell.factors[:2].copy(), victims, cell.lambda_)
    )


def test_the_low_rank_kernel_equals_the_equation(seed):
    cell = RandomCell(seed)
    rows = np.concatenate(cell.factors)
    weight = np.repeat(cell.weight, cell.prbs)
    wanted = np.arange(2 * cell.prbs).reshape(2, -1)
    cell.assert_long_term(
        kernels.null_beams(rows, weight, np.full(cell.antennas, cell.lambda_), wanted)
    )


def test_the_per_prb_kernel_equals_the_equation(seed):
    cell = RandomCell(seed)
    rows = cell.h.swapaxes(0, 1)
    weight = np.append([1, 1], cell.weight[2:])
    fast = kernels.per_prb_directions(
        rows, rows @ rows.conj().mT, weight, np.arange(2), cell.lambda_
    )
    for f, h in enumerate(rows):
        plain = precoding.per_prb_precoder(h[:2], h[2:4], h[4:], cell.mu, cell.xi, cell.lambda_)
        assert np.allclose(*map(precoding.equal_power, (fast[:, f], plain)), atol=1e-5)


@pytest.mark.parametrize("per_prb", [False, True])
def test_the_gains_kernel_equals_the_equation(seed, per_prb):
    cell = RandomCell(seed)
    beams = gaussian(cell.rng, 3, cell.prbs if per_prb else 1, cell.antennas)
    assert np.allclose(kernels.gains(cell.h, beams.conj()), beam_gain(cell.h, beams[:, None]))


def test_the_searches_and_the_lp_equal_the_schedulers_equations(seed):
    rng = np.random.default_rng(seed)
    bs = np.arange(7) // 3
    rho = rng.random((7, 7)) ** 2 * (1 - np.eye(7))
    subsets = np.array(list(itertools.product([False, True], repeat=7)))[1:]
    patterns = subsets[(subsets @ np.eye(3)[bs]).max(axis=1) <= 2]
    master = _MaxMinMaster(rho, np.ones(len(rho)))
    master.add(patterns)
    best = master.solve()
    services = scheduling.service(rho, best.patterns, best.shares)
    assert scheduling.max_min_objective(services) == pytest.approx(best.objective)

    # By duality, the best pattern under the optimal duals is worth just the optimum.
    values = [scheduling.pattern_value(rho, pattern, best.weight) for pattern in patterns]
    assert max(values) == pytest.approx(best.objective)
    problem = (rho, best.weight, bs, 2)
    found, value, _, _ = branch_and_bound(*problem, max(values) - 1e-9, 10**9)
    assert value == pytest.approx(scheduling.pattern_value(rho, found, best.weight))
    (found,), (value,) = tabu_search(*problem, patterns[:1], np.arange(1), np.full((1, 9), 3))
    assert value == pytest.approx(scheduling.pattern_value(rho, found, best.weight))


def test_enumerated_states_have_the_product_probability(seed):
    shares = [np.random.default_rng([seed, n]).dirichlet(np.ones(n)) for n in (2, 4, 3)]
    states = choose_states(shares, "all", seed)
    plain = [state_probability(shares, state) for state in states.patterns]
    assert states.weight[:, 0] == pytest.approx(plain)
    assert sum(plain) == pytest.approx(1)
