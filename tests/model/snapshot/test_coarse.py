"""The coarse engine: its sketches against whole soundings, and its rates against the exact ones."""

import numpy as np
import pytest

from fiveshades import wire
from fiveshades.assembly import timed
from fiveshades.model.estimation import coarse_sounding
from fiveshades.model.kernels import loaded_factor
from fiveshades.model.radio import sound
from fiveshades.model.sharing import SHADES, make_policy
from fiveshades.oracle import DropGenerator
from fiveshades.scenario import network_of
from fiveshades.simulation import Job, Simulation, local_timeline
from helpers import RandomChannels, gaussian, small_scenario
from timelines import BUSY, channel_of, simulated

COARSE = {"precoder__engine": "coarse"}
WIDER = {"radio__array_rows": 8, "radio__simulated_prbs": 16, "ues__per_sector": 6}


def outer(rows):
    rows = rows.reshape(-1, rows.shape[-1]).astype(complex)
    return rows.T @ rows.conj()


@pytest.mark.parametrize("count", [0, 3, 40])
def test_a_loaded_factor_is_choleskys(count):
    rows = gaussian(np.random.default_rng(count), count, 8).astype("c8") * 1e-5
    expected = np.linalg.cholesky(outer(rows) + 3e-11 * np.eye(8)).T
    assert loaded_factor(rows, 3e-11) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_has_the_strong_rows_and_the_power_of_a_whole_sounding(seed):
    network = network_of(small_scenario(**WIDER))
    variance = network.sounding_variance
    rng = np.random.default_rng(seed)
    serves = np.arange(9) < 2
    paths = np.array([1, 0, 1, 0, 2, 0, 1, 3, 1])
    amplitude = np.array([*[30] * 8, 0.5]) * variance**0.5  # the last is seen, but too weak to keep
    uplink = np.array([gaussian(rng, 16, r) @ gaussian(rng, r, 32) for r in paths])
    uplink = (uplink * amplitude[:, None, None]).astype("c8")
    estimate = sound(uplink, variance, rng)

    sketch, directions = coarse_sounding(network, 0, 0, uplink, serves, estimate[serves], rng)
    assert np.bincount(sketch.pairs.owner, minlength=9).tolist() == [16, 16, 1, 0, 2, 0, 1, 3, 0]
    residual = (np.abs(estimate[[3, 5, 8]]) ** 2).mean() * 3 / 7 + variance * (4 - 7 / 16) / 7
    assert sketch.residual_variance == pytest.approx(residual, rel=0.08)
    whole = outer(estimate) / 16
    assert np.linalg.norm(outer(sketch.summed()) - whole) < 0.03 * np.linalg.norm(whole)
    for ue in (0, 2, 6):
        principal = np.linalg.svd(uplink[ue])[2][0]
        assert abs(np.vdot(principal, directions[ue])) > 0.99
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1)

    received = wire.sketch_from_proto(wire.sketch_to_proto(sketch))
    assert np.array_equal(received.summed(), sketch.summed())


def exact_and_coarse(policies, channels_of, **settings):
    """Return each policy's outcomes under both engines, on the exact one's schedules."""
    scenarios = small_scenario(**settings), small_scenario(**settings, **COARSE)
    exact, coarse = (Simulation(scenario, channels_of(scenario)) for scenario in scenarios)
    coarse.operators.schedules = lambda method: exact.operators.schedules(
        exact.method(method.policy)
    )
    jobs = [Job(policy, "sample:30") for policy in policies]
    return zip(exact.evaluate(jobs), coarse.evaluate(jobs), strict=True)


def test_on_the_same_schedules_it_has_nearly_the_exact_rates(paris):
    for exact, coarse in exact_and_coarse(
        list(map(make_policy, SHADES)), lambda s: DropGenerator(s, paris.pool).drop(0), **WIDER
    ):
        assert coarse.result.engine == "coarse"
        miss = np.abs(coarse.measured.rate_mbps - exact.measured.rate_mbps)
        assert miss.mean() < 0.04 * exact.result.rate_mbps.mean


def test_a_bs_may_have_no_ue_or_all_of_its_operators():
    policies = [make_policy(shade) for shade in ("S0", "S1", "S3", "S4")]
    loads = [3, 0, 1, 2, 0, 1]
    for exact, coarse in exact_and_coarse(policies, lambda s: RandomChannels(s, 5, loads)):
        assert coarse.result.rate_mbps.mean == pytest.approx(exact.result.rate_mbps.mean, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sounding__power_mw": 1e9},
        {"sounding__sequences": 12, "ues__speed_kmh": 30, "ues__antennas": 2},
        {"reach__min_snr_db": -10, "reach__radius_m": 300},
    ],
)
def test_it_takes_every_option_and_the_audit_flags_the_same(paris, settings):
    policies = [
        make_policy("S3.5"),
        make_policy("S4", options={"budget_bytes": 20_000}),
        make_policy("S3", options={"inr_cap_db": 20}),
        make_policy("S3", options={"objective": "proportional-fair"}),
        make_policy("S3", options={"private_share": 0.5}),
        make_policy("S3", options={"reciprocity": True}),
        make_policy("S4", options={"cheaters": ["A"], "operator_shades": {"B": "S2"}}),
    ]
    for exact, coarse in exact_and_coarse(
        policies, lambda s: DropGenerator(s, paris.pool).drop(3), **WIDER | settings
    ):
        assert coarse.result.rate_mbps.mean == pytest.approx(exact.result.rate_mbps.mean, rel=0.04)
        exact_flags, coarse_flags = (
            [o.leakage and (o.leakage.flagged, o.leakage.misreports) for o in r.result.operators]
            for r in (exact, coarse)
        )
        assert coarse_flags == exact_flags


@pytest.mark.parametrize("shade", ["S3", "S4"])
def test_in_time_it_sends_less_and_serves_nearly_the_same(shade):
    settings = WIDER | {"traffic__model": "full"}
    default = simulated(shade, 0.1, **settings)
    coarse = simulated(shade, 0.1, **settings, **COARSE)
    assert (default.engine, coarse.engine) == ("fast", "coarse")
    assert coarse.exchange_bps < default.exchange_bps
    assert coarse.served_mbps == pytest.approx(default.served_mbps, rel=0.04)


@pytest.mark.slow
def test_in_time_it_goes_on_from_any_checkpoint():
    scenario = timed(small_scenario(**BUSY, **WIDER, **COARSE))
    policy = make_policy("S4")
    channel = channel_of(scenario)
    straight = local_timeline(scenario, channel)
    broken = local_timeline(scenario, channel)
    for step in range(14):
        assert straight.advance(policy) == broken.advance(policy)
        saved = broken.checkpoint()
        broken = local_timeline(scenario, channel, step=step + 1)
        broken.restore(saved)
    assert straight.result("", []) == broken.result("", [])
