"""The fast engine's parts against plain formulas, and the whole against the exact engine."""

import numpy as np
import pytest
import scipy.linalg

from fiveshades.basics import InputError
from fiveshades.model import factored
from fiveshades.model.estimation import sketch_of
from fiveshades.model.kernels import packed_from
from fiveshades.model.kernels.factoring import Woodbury, peel
from fiveshades.model.precoding import Beams
from fiveshades.model.radio import whole
from fiveshades.model.sharing import SHADES, make_policy
from fiveshades.oracle import DropGenerator
from fiveshades.scenario import network_of
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, gaussian, small_scenario
from processes import fiveshades

FAST = {"precoder__engine": "fast"}


def outer(rows):
    rows = rows.reshape(-1, rows.shape[-1]).astype(complex)
    return rows.T @ rows.conj()


def unfolded(triangle, order):
    lower = np.zeros((order, order), complex)
    lower.T[np.triu_indices(order)] = triangle
    return lower + np.tril(lower, -1).conj().T


@pytest.mark.parametrize("size", [1e-9, 1.0])
def test_peeling_finds_planted_ranks_and_loses_nothing(size):
    rng = np.random.default_rng(0)
    ranks = [0, 1, 3, 0, 5]
    links = np.array([gaussian(rng, 12, r) @ gaussian(rng, r, 20) for r in ranks]) * size
    residuals = links.astype("c8")
    found, mixes, rows = peel(residuals, np.full(5, 1e-6 * size**2), 2, keep_residual=True)
    assert found.tolist() == ranks
    owner = np.repeat(np.arange(5), found)
    for n, link in enumerate(links):
        rebuilt = mixes[owner == n].T @ rows[owner == n] + residuals[n]
        assert rebuilt == pytest.approx(link, abs=1e-5 * size)
        assert outer(rows[owner == n]) == pytest.approx(outer(link), abs=1e-3 * size**2)


@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_sums_to_the_covariances_and_keeps_no_row_of_noise(seed):
    scenario = small_scenario(radio__array_rows=8, radio__simulated_prbs=16, ues__per_sector=6)
    rng = np.random.default_rng(seed)
    network = network_of(scenario)
    serves = np.arange(9) < 2
    paths = np.array([1, 0, 1, 0, 2, 0, 1, 3, 0])
    strong = np.array([100 * gaussian(rng, 16, r) @ gaussian(rng, r, 32) for r in paths])
    estimate = ((strong + gaussian(rng, 9, 16, 32)) * network.sounding_variance**0.5).astype("c8")
    made = sketch_of(network, 0, 0, estimate, serves)
    tolerance = 0.02 * network.sounding_variance
    assert np.bincount(made.pairs.owner, minlength=9).tolist() == [16, 16, *paths[2:]]
    assert made.sizes.tolist() == [3, 2, 2]
    for group, residual in enumerate(made.residuals):
        members = np.arange(2 + group, 9, 3)
        rows = made.pairs.rows[np.isin(made.pairs.owner, members)]
        total = outer(rows) + len(members) * unfolded(residual, 32)
        assert total == pytest.approx(outer(estimate[members]) / 16, abs=2 * tolerance)
    assert outer(made.summed()) == pytest.approx(outer(estimate) / 16, abs=3 * tolerance)
    assert made.residual_variance / network.sounding_variance == pytest.approx(15 / 16, abs=0.06)


@pytest.mark.parametrize("weight", [1e-30, 1e-4, 0.5, 1e5])
@pytest.mark.parametrize("ranks", [[2, 2], [1, 3, 2]])
def test_woodbury_beams_are_generalized_eigenvectors(weight, ranks):
    rng = np.random.default_rng(1)
    scale = 1.7
    dense = outer(gaussian(rng, 30, 16))
    rows = gaussian(rng, 14, 16) * 10 ** rng.uniform(-1, 2, (14, 1))
    owner = np.concatenate([np.full(14 - sum(ranks), -1), np.repeat(range(len(ranks)), ranks)])
    weights = np.where(np.arange(14) < 3, 0.3, weight)
    solver = Woodbury(packed_from(dense.T[np.triu_indices(16)]), rows, weights, np.array(ranks))
    allocations = np.array([np.arange(14) != 2, owner < 0, (owner != 0) & (np.arange(14) != 4)])
    beams = iter(solver.beams(allocations, np.array([scale, 1, scale])))
    for used in allocations:
        for ue in np.unique(owner[used & (owner >= 0)]):
            others = used & (owner != ue)
            beam = next(beams)
            victims = scale * dense + outer(rows[others] * weights[others, None] ** 0.5)
            plain = scipy.linalg.eigh(outer(rows[owner == ue]), victims)[1][:, -1]
            match = abs(np.vdot(beam, plain)) / np.linalg.norm(beam) / np.linalg.norm(plain)
            assert match == pytest.approx(1, abs=1e-7)
    assert next(beams, None) is None


@pytest.mark.parametrize(
    ("shade", "antennas"), [("S0", 1), ("S4", 1), pytest.param("S3", 4, marks=pytest.mark.slow)]
)
def test_factored_channels_deliver_what_whole_ones_do(paris, shade, antennas):
    scenario = small_scenario(ues__antennas=antennas)
    rng = np.random.default_rng(2)
    simulation = Simulation(scenario, DropGenerator(scenario, paris.pool).drop(1))
    by_rows, plain = (simulation.evaluation(Job(make_policy(shade))) for _ in range(2))
    network = simulation.network
    serving_bs = simulation.drop.serving_bs
    for bs in range(6):
        true = simulation.channels.true(bs, slice(None))
        channel = factored(network, bs, true, serving_bs == bs)
        lost = (np.abs(true - whole(channel)) ** 2).sum(axis=2).mean(axis=1)
        assert (lost * network.power_w[bs] / network.noise_w).max() <= 0.101
        transmissions = plain.transmissions(bs)
        beams = Beams(transmissions, gaussian(rng, len(transmissions), 1, 16).astype("c8") / 6)
        by_rows.add(by_rows.received(bs, channel, beams))
        plain.add(plain.received(bs, whole(channel), beams))
    for name in ("sinr", "snr", "inr"):
        expected = getattr(plain.measure(), name)
        assert getattr(by_rows.measure(), name) == pytest.approx(expected, rel=1e-3)


def exact_and_fast(policies, channels_of, **settings):
    """Return each policy's outcomes under the exact and the fast engine."""
    scenarios = small_scenario(**settings), small_scenario(**settings, **FAST)
    jobs = [Job(policy, "sample:30") for policy in policies]
    outcomes = (Simulation(s, channels_of(s)).evaluate(jobs) for s in scenarios)
    return zip(*outcomes, strict=True)


def test_the_fast_engine_has_the_exact_ones_schedules_and_nearly_its_rates(paris):
    policies = [*map(make_policy, SHADES), make_policy("S3", 0, 1e-3), make_policy("S4", 1e5, 0)]
    wider = {"radio__array_rows": 8, "radio__simulated_prbs": 16}
    for exact, fast in exact_and_fast(
        policies, lambda s: DropGenerator(s, paris.pool).drop(0), **wider
    ):
        assert (exact.result.engine, fast.result.engine) == ("exact", "fast")
        shares = ([ue.scheduled_share for ue in o.result.ues] for o in (exact, fast))
        assert next(shares) == next(shares)
        miss = np.abs(fast.measured.rate_mbps - exact.measured.rate_mbps)
        assert miss.mean() < 0.01 * exact.result.rate_mbps.mean


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{}, {"sounding__power_mw": 1e9}, {"radio__simulated_prbs": 40}, {"scheduler__layers": 1}],
)
def test_the_fast_engine_takes_every_option(paris, settings):
    policies = [
        make_policy("S3.5"),
        make_policy("S4"),
        make_policy("S4", options={"budget_bytes": 20_000}),
        make_policy("S3", options={"inr_cap_db": 20}),
        make_policy("S3", options={"objective": "proportional-fair"}),
        make_policy("S4", options={"cheaters": ["A"], "operator_shades": {"B": "S2"}}),
    ]
    many = settings | {"ues__per_sector": 9}
    for exact, fast in exact_and_fast(
        policies, lambda s: DropGenerator(s, paris.pool).drop(3), **many
    ):
        assert fast.result.rate_mbps.mean == pytest.approx(exact.result.rate_mbps.mean, rel=0.02)
        flags = (
            [o.leakage and o.leakage.flagged for o in r.result.operators] for r in (exact, fast)
        )
        assert next(flags) == next(flags)


@pytest.mark.slow
def test_a_first_run_and_one_with_cached_loops_agree_to_the_last_bit(tmp_path):
    settings = "precoder.engine=fast", "ues.per_sector=9", "radio.array_rows=16", "ues.antennas=2"
    arguments = ["run", "--scenario", "paris-small", "--json", *(f"--set={s}" for s in settings)]
    first, second = (
        fiveshades(*arguments, env={"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2)
    )
    assert first.stdout == second.stdout


def test_a_bs_may_have_no_ue_or_all_of_its_operators():
    loads = [3, 0, 1, 2, 0, 1]
    policies = [make_policy(shade) for shade in ("S0", "S1", "S3", "S4")]
    for exact, fast in exact_and_fast(policies, lambda s: RandomChannels(s, 5, loads)):
        assert fast.measured.rate_mbps == pytest.approx(exact.measured.rate_mbps, rel=0.1, abs=2)


@pytest.mark.parametrize("other", [{"precoder__kind": "per-prb"}, {"precoder__plugin": "m:f"}])
def test_the_fast_engine_refuses_other_precoders(other):
    with pytest.raises(InputError, match=r"set precoder\.engine to exact"):
        small_scenario(**FAST, **other)
