"""The method `tuned` on whole drops: its limits, its reports, and what it reaches."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from fiveshades.model.evaluation import probe_reports
from fiveshades.model.sharing import make_policy, options_of
from fiveshades.model.tuned import geometric_mean_mbps
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.simulation import Job, Simulation
from helpers import small_scenario
from nr_radios import nr_scenario

pytestmark = pytest.mark.slow
FIELD = {
    "radio__array_rows": 8,
    "radio__array_columns": 8,
    "scheduler__layers": 3,
    "ues__speed_kmh": 30,
    "ues__antennas": 2,
    "sounding__age_s": 0.05,
    "radio__calibration_error_deg": 5,
    "link__model": "nr",
}


def tuned(shade, **options):
    return make_policy(shade, options={"method": "tuned", **options})


def simulation_of(scenario, seed=0, threads=None):
    drop = make_drop_generator(scenario, open_source(scenario)).drop(seed)
    return Simulation(scenario, drop, threads)


def results_of(simulation, *policies):
    return [outcome.result for outcome in simulation.evaluate(list(map(Job, policies)))]


def rates_mbps(result, operator=None):
    return np.array([ue.rate_mbps for ue in result.ues if operator in (None, ue.operator)])


def first_probes(simulation, policy):
    """Return each operator's trial beams, after a first round in which no message arrives."""
    method = simulation.method(policy)
    probes = []
    for operator in simulation.operators.under(method):
        rounds = operator.rounds(method.terms).run()
        next(rounds)
        probes.append(rounds.send({}))
    return method.terms, probes


@pytest.mark.parametrize("scenario", [small_scenario(), nr_scenario()], ids=["ideal", "nr"])
def test_no_bs_exceeds_its_power_its_layers_or_a_reported_rank(scenario):
    simulation = simulation_of(scenario)
    network = simulation.network
    _, probes = first_probes(simulation, tuned("S3", private_share=0.3))
    for operator, probe in enumerate(probes):
        most_rank = simulation.reports(operator, False).rank
        for beams in probe.beams.values():
            power = np.array([0.7, 0.3])[beams.zone] * (np.abs(beams.vectors) ** 2).sum(axis=1)
            assert 0 < np.bincount(beams.turn, power).max() <= 1 + 1e-5
            ues_at_once = np.bincount(beams.zone * probe.turns + beams.turn, beams.layer == 0)
            assert ues_at_once.max() <= network.layers
            assert (beams.layer < most_rank[beams.ue]).all()


def test_reports_are_the_rounded_sinrs_of_an_earlier_channel():
    scenario = small_scenario(ues__speed_kmh=60, sounding__age_s=0.05, radio__acs_db=20)
    simulation = simulation_of(scenario)
    network, drop = simulation.network, simulation.drop
    terms, probes = first_probes(simulation, tuned("S3", private_share=0.5))
    reports = probe_reports(simulation.probe_channels, terms, probes)
    everyone = np.arange(len(drop.ids))

    def misses_db(channel_at):
        """Return by how much each report differs from a plain sum over all beams."""
        streams = []  # zone, operator, turn, UE, and the power at [ue, prb]
        for operator, probe in enumerate(probes):
            for bs, beams in probe.beams.items():
                for zone, turn, ue, _, beam in zip(*beams, strict=True):
                    power = np.abs(channel_at(bs).conj() @ beam) ** 2 * (1 + 2 * zone)
                    power *= network.power_w[bs] / network.noise_w
                    streams.append((zone, operator, turn, ue, power))
        misses = []
        for zone, operator, turn, ue, power in streams:
            index = drop.ues_of(network, operator).start + ue
            total = 1
            for other_zone, other, other_turn, _, other_power in streams:
                coupling = [1, 0.01, 0][abs(other - operator)] if zone else 1
                share = turn == other_turn if other == operator else 1 / probes[other].turns
                total = total + (zone == other_zone) * coupling * share * other_power[index]
            interference = total - power[index]
            sinr = np.expm1(np.log1p(np.minimum(power[index] / interference, 2**7.4 - 1)).mean())
            expected_db = 10 * np.log10([sinr, interference.mean()])
            reported_db = np.array([table[zone, turn, ue] for table in reports[operator]])
            if -23 < expected_db[0] < 22:
                misses.append(np.abs(reported_db - expected_db))
        return np.array(misses)

    late = misses_db(lambda bs: simulation.channels.reported(bs, everyone))
    assert len(late) > 40
    assert (late.max(axis=0) < [0.45, 0.7]).all()
    assert misses_db(lambda bs: simulation.channels.true(bs, slice(None))).max() > 3
    assert not (np.concatenate([each.sinr_db.ravel() for each in reports]) % 0.5).any()


def test_the_beams_that_are_sent_give_the_rates_that_the_rounds_saw():
    simulation = simulation_of(small_scenario())
    split, deal = results_of(simulation, tuned("S0"), tuned("S3", private_share="bargain"))
    assert options_of(deal).private_share == "bargain"
    assert 0 < deal.private_share < split.private_share == 1
    for name, shared_mbps in deal.bargain.shared_mbps.items():
        alone_mbps = geometric_mean_mbps(rates_mbps(split, name))
        assert deal.bargain.alone_mbps[name] == pytest.approx(alone_mbps, rel=0.05)
        assert geometric_mean_mbps(rates_mbps(deal, name)) == pytest.approx(shared_mbps, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_no_operator_ends_below_its_own_band_however_weak_it_is(seed):
    scenario = small_scenario(operators__C__tx_power_dbm=15, operators__C__array_rows=1)
    simulation = simulation_of(scenario, seed)
    split, deal = results_of(simulation, tuned("S0"), tuned("S3", private_share="bargain"))
    for name in "ABC":
        alone_mbps = geometric_mean_mbps(rates_mbps(split, name))
        assert geometric_mean_mbps(rates_mbps(deal, name)) >= alone_mbps


def test_with_no_agreement_each_operator_has_its_split_band(monkeypatch):
    monkeypatch.setattr("fiveshades.model.sharing.bargain.LEAST_GAIN", 10)
    simulation = simulation_of(small_scenario())
    split, deal = results_of(simulation, tuned("S0"), tuned("S3", private_share="bargain"))
    assert deal.private_share == 1
    assert rates_mbps(deal).tolist() == rates_mbps(split).tolist()


def test_an_operator_that_keeps_its_band_gets_its_split_band_and_sends_nothing():
    simulation = simulation_of(small_scenario(sounding__sequences=8))
    policy = tuned("S3", operator_shades={"B": "S0"})
    split, without_b = results_of(simulation, tuned("S0"), policy)
    np.testing.assert_allclose(rates_mbps(without_b, "B"), rates_mbps(split, "B"), rtol=1e-5)
    delivered = simulation.operators.compressed(simulation.method(policy))
    assert [sorted(by_bs) for by_bs in delivered] == [[4, 5], [], [0, 1]]


@pytest.mark.parametrize("shade", ["S0", "S3"])
def test_in_the_field_it_beats_the_fair_and_robust_method(shade):
    fair = {"objective": "proportional-fair", "robust": True, "own_nulls": shade == "S0"}
    ratios = []
    for seed in range(3):
        simulation = simulation_of(small_scenario(**FIELD), seed)
        results = results_of(simulation, tuned(shade), make_policy(shade, options=fair))
        ours, theirs = (geometric_mean_mbps(rates_mbps(result)) for result in results)
        ratios.append(ours / theirs)
    assert np.prod(ratios) > 1


def test_threads_and_the_fast_engine_change_nothing_that_the_rounds_choose():
    policy = tuned("S3", private_share=0.4)
    alone, threaded = (results_of(simulation_of(small_scenario(), 0, n), policy) for n in (1, 3))
    assert alone == threaded
    (fast,) = results_of(simulation_of(small_scenario(precoder__engine="fast")), policy)
    np.testing.assert_allclose(rates_mbps(fast), rates_mbps(alone[0]), rtol=0.03, atol=0.5)


def test_it_runs_with_a_limited_reach_and_explains_each_ue():
    reach = {"reach__min_snr_db": 10, "reach__radius_m": 300, "precoder__engine": "fast"}
    simulation = simulation_of(small_scenario(**reach))
    assert min(map(len, simulation.drop.reach.known)) < len(simulation.drop.ids)
    policy = tuned("S3", private_share=0.4)
    (outcome,) = simulation.evaluate([Job(policy, explains=True)])
    tuned_operators = simulation.operators.tuned(simulation.method(policy)).by_operator
    for name, (state, *_) in zip("ABC", tuned_operators, strict=True):
        efficiency = np.minimum(np.log2(1 + state.sinr), 7.4).mean(axis=1)
        reported_mbps = 98.28 * np.array([0.6, 0.4 / 3]) @ efficiency
        np.testing.assert_allclose(
            rates_mbps(outcome.result, name), reported_mbps, rtol=0.1, atol=1
        )
    breakdown = outcome.explainer.breakdown
    for ue in outcome.result.ues:
        inr = breakdown.inr[breakdown.links_of(ue.ue)].sum()
        assert 10 * np.log10(max(inr, 1e-10)) == pytest.approx(ue.inr_db, abs=0.01)


def test_on_a_tiny_network_it_comes_near_an_optimizer_that_knows_everything():
    optimum = runpy.run_path(Path(__file__).parents[3] / "benchmarks/optimum.py")
    means = [optimum["geometric_means_mbps"](seed, starts=1, steps=800) for seed in range(3)]
    paper, ours, without_turns, with_turns = np.exp(np.log(means).mean(axis=0))
    assert paper < 0.7 * without_turns < ours < with_turns
