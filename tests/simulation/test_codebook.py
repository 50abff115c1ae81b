"""The reference `codebook` on whole drops."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.radio import Schedule, codewords, layer_codewords, type_one_reports
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import load_scenario
from fiveshades.simulation import export_drop
from helpers import small_scenario
from incumbent_scenarios import among_incumbents, job, simulation_of
from nr_radios import nr_scenario, plain_lmmse_sinr

EXAMPLES = Path(__file__).parents[2] / "examples"


def codebook(shade, states="sample:200", **options):
    return job(shade, states, method="codebook", **options)


def rates_mbps(scenario, shade="S1"):
    return simulation_of(scenario).evaluate([codebook(shade)])[0].measured.rate_mbps


def plain_rates_mbps(simulation, schedules, *, split_band):
    """Each UE's rate over all joint states, with the reported precoders on the true channels."""
    network = simulation.network
    serving_bs = simulation.drop.serving_bs
    operator = network.operator[serving_bs]
    shape = network.array_shapes[0]
    share = 1 / 3 if split_band else 1
    true = np.array([simulation.channels.true(bs, slice(None)) for bs in range(6)])
    true = true.reshape(6, len(serving_bs), network.ue_antennas, network.prbs, -1)
    fields = []  # by the UE that they are for: [ue, prb, UE antenna, layer], at the BS's full power
    for sender in network.operators:
        reports = simulation.reports(sender, split_band, type_one_reports)
        stations = serving_bs[operator == sender]
        for bs, rank, precoder in zip(stations, reports.rank, reports.precoder, strict=True):
            layers = codewords(shape, layer_codewords(shape, rank, precoder))
            power = network.power_w[bs] / share / network.noise_w / rank
            fields.append(np.sqrt(power) * np.einsum("uapn,ln->upal", true[bs].conj(), layers))
    rates = np.zeros(len(serving_bs))
    for state in product(*(zip(each.patterns, each.shares, strict=True) for each in schedules)):
        patterns, shares = zip(*state, strict=True)
        active = np.flatnonzero(np.concatenate(patterns))
        sent = {j: fields[j] / np.sqrt(sum(serving_bs[active] == serving_bs[j])) for j in active}
        for ue, prb in product(active, range(network.prbs)):
            others = [j for j in active if j != ue and (operator[j] == operator[ue] or share == 1)]
            covariance = np.eye(network.ue_antennas) + sum(
                sent[j][ue, prb] @ sent[j][ue, prb].conj().T for j in others
            )
            sinr = plain_lmmse_sinr(sent[ue][ue, prb], covariance)
            efficiency = np.minimum(np.log2(1 + sinr), 7.4).sum() / network.prbs
            rates[ue] += np.prod(shares) * efficiency * share * 98.28
    return rates


@pytest.mark.parametrize(
    ("shade", "streams"), [("S0", 1), ("S1", 1), pytest.param("S0", 4, marks=pytest.mark.slow)]
)
def test_the_rates_are_those_of_the_reported_precoders_on_the_true_channels(shade, streams):
    scenario = small_scenario(
        ues__per_sector=2,
        ues__antennas=streams,
        ues__streams=streams,
        radio__polarizations=2,
        radio__simulated_prbs=2,
    )
    simulation = simulation_of(scenario)
    (outcome,) = simulation.evaluate([codebook(shade, "all")])
    schedules = simulation.evaluation(codebook(shade)).schedules
    expected_mbps = plain_rates_mbps(simulation, schedules, split_band=shade == "S0")
    np.testing.assert_allclose(outcome.measured.rate_mbps, expected_mbps, rtol=1e-3)
    assert (outcome.measured.rank.max() > 1) == (streams > 1)
    assert max(cell.layers for cell in outcome.result.cells) > 1


@pytest.mark.parametrize("shade", ["S0", "S1"])
def test_each_operator_does_better_than_by_round_robin_with_the_same_codewords(shade):
    scenario = small_scenario(radio__array_rows=8, radio__array_columns=8, ues__per_sector=4)
    simulation = simulation_of(scenario)
    paired_mbps = simulation.evaluate([codebook(shade)])[0].measured.rate_mbps
    turns = np.array([np.concatenate(pair) for pair in product(np.eye(4, dtype=bool), repeat=2)])
    for operator in range(3):
        schedules = simulation.evaluation(codebook(shade)).schedules
        schedules[operator] = Schedule(turns, np.full(16, 1 / 16))
        evaluation = simulation.evaluation(codebook(shade), schedules)
        for bs in range(6):
            evaluation.add(simulation.transmit(bs, [evaluation])[0].reception)
        gain = paired_mbps / evaluation.measure().rate_mbps
        own_gain = gain[simulation.drop.ues_of(simulation.network, operator)]
        assert np.exp(np.log(own_gain).mean()) > 1


def test_soundings_play_no_part_and_a_warning_says_so():
    deaf = small_scenario(sounding__power_mw=1e-3)
    (outcome,) = simulation_of(deaf).evaluate([codebook("S1")])
    assert outcome.measured.rate_mbps.tolist() == rates_mbps(small_scenario()).tolist()
    assert "sounding.power_mw has no effect" in outcome.result.warnings[0]


@pytest.mark.slow
def test_every_shared_shade_gives_s1_with_no_bytes_and_other_jobs_are_left_alone():
    jobs = [codebook("S1"), job("S3"), *map(codebook, ("S2", "S3", "S3.5", "S4"))]
    outcomes = simulation_of(small_scenario()).evaluate(jobs)
    s1, paper, *others = (outcome.result for outcome in outcomes)
    assert paper == simulation_of(small_scenario()).evaluate([job("S3")])[0].result
    assert not s1.warnings
    for result in others:
        assert (result.ues, result.exchanged_bytes) == (s1.ues, 0)
        assert f"{result.shade} gives the result of S1" in result.warnings[0]


@pytest.mark.slow
def test_the_fast_engine_a_wide_reach_and_an_exported_drop_give_the_same_rates(tmp_path):
    expected_mbps = rates_mbps(small_scenario())
    export_drop(simulation_of(small_scenario()), tmp_path / "drop.npz")
    for scenario in (
        small_scenario(precoder__engine="fast"),
        small_scenario(reach__min_snr_db=-30),
        load_scenario(tmp_path / "drop.npz"),
    ):
        np.testing.assert_allclose(rates_mbps(scenario), expected_mbps, rtol=0.03)


def test_an_explanation_names_no_null():
    explained = replace(codebook("S3"), explains=True)
    (outcome,) = simulation_of(small_scenario()).evaluate([explained])
    interferers = outcome.explainer.explain(0, []).interferers
    assert interferers
    assert not any(interferer.nulls for interferer in interferers)


def test_one_polarization_has_too_few_layers_and_a_warning_says_so():
    method = method_of(nr_scenario({"radio.polarizations": 1}), codebook("S1").policy)
    assert "at most 2 layers" in method.idle_settings[-1]


@pytest.mark.parametrize(
    "settings",
    [
        {"precoder__kind": "per-prb"},
        {"scheduler__plugin": f"{EXAMPLES}/round_robin.py:schedule"},
        {"precoder__plugin": f"{EXAMPLES}/regularized_zero_forcing.py:precode"},
    ],
)
def test_other_schedulers_and_precoders_are_refused(settings):
    with pytest.raises(InputError, match="The method codebook cannot go with"):
        method_of(small_scenario(**settings), codebook("S1").policy)


def test_proportional_fairness_is_implied():
    assert codebook("S1", objective="proportional-fair") == codebook("S1")


@pytest.mark.parametrize(
    ("shade", "options"),
    [
        ("S1", {"objective": "max-min-rate"}),
        ("S1", {"objective": "proportional-fair", "adaptive": True}),
        ("S1", {"robust": True}),
        ("S1", {"protect": True}),
        ("S3", {"inr_cap_db": 10}),
        ("S3", {"budget_bytes": 5000}),
        ("S3", {"cheaters": ["B"]}),
        ("S0", {"own_nulls": True}),
        ("S1", {"private_share": 0.5}),
        ("S1", {"operator_shades": {"A": "S0"}}),
    ],
)
def test_options_that_it_cannot_honour_are_refused(shade, options):
    with pytest.raises(InputError, match="The method codebook cannot go with"):
        method_of(among_incumbents(), make_policy(shade, options=options | {"method": "codebook"}))
