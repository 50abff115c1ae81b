"""The audit judges an operator by the disclosures that it got, and a plug-in by its own replay."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model import Method
from fiveshades.model.estimation import Victims
from fiveshades.model.evaluation.evidence import discrepancy
from fiveshades.model.precoding import LongTerm
from fiveshades.model.scheduling import MaxMinScheduler
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Auditor, LocalStation, summarize
from fiveshades.oracle import DropGenerator, make_drop_generator, open_source
from fiveshades.scenario import load_scenario, network_of, with_settings
from fiveshades.simulation import Job, Simulation, jobs
from fiveshades.simulation.export import drop_arrays
from helpers import gaussian, small_scenario
from processes import Up, assert_same_result, run_results

EXAMPLE = Path(__file__).parents[3] / "examples/regularized_zero_forcing.py"
URGENT = {"robust": True, "adaptive": True}
FIELD = {
    "ues__speed_kmh": 60,
    "sounding__age_s": 0.3,
    "sounding__sequences": 6,
    "radio__calibration_error_deg": 10,
    "radio__tx_power_dbm": 51,
}
LIES = {
    "inflated": lambda links: 10 * links,
    "deflated": lambda links: links / 10,
    "elsewhere": lambda links: links * (-1) ** np.indices((4, 4)).sum(axis=0).ravel(),
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def simulation_of(paris, seed=0, **settings):
    scenario = small_scenario(**settings)
    return Simulation(scenario, DropGenerator(scenario, paris.pool).drop(seed), threads=1)


def exported(simulation, path, lie=lambda links: links):
    """Write a drop, with a lie in operator A's estimates at foreign BSs."""
    arrays = drop_arrays(simulation)
    arrays["estimate"][2:, :6] = lie(arrays["estimate"][2:, :6])
    np.savez(path, **arrays)
    return str(path)


def simulation_on(file, settings=None):
    scenario = with_settings(load_scenario(file), settings or {})
    return Simulation(
        scenario, make_drop_generator(scenario, open_source(scenario)).drop(0), threads=1
    )


def audited(simulation, shade="S3", xi=None, **options):
    policy = make_policy(shade, xi=xi, options=options | {"reciprocity": True})
    result = simulation.evaluate([Job(policy, "all")])[0].result
    return [operator.leakage for operator in result.operators], result.warnings


def excess_db(check):
    return check.measured_db - check.expected_db


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize(
    ("shade", "options", "engine"),
    [
        ("S3", {}, "exact"),
        slow("S4", {}, "exact"),
        slow("S4", {}, "fast"),
        slow("S3.5", URGENT, "exact"),
        slow("S3", {"budget_bytes": 2000}, "fast"),
    ],
)
def test_a_liar_is_named_and_its_rivals_are_not_blamed(
    paris, tmp_path, lie, shade, options, engine
):
    file = exported(simulation_of(paris), tmp_path / "drop.npz", LIES[lie])
    checks, warnings = audited(simulation_on(file, {"precoder.engine": engine}), shade, **options)
    assert [excess_db(rival) for rival in checks[1:]] == pytest.approx([0, 0], abs=1e-3)
    assert [check.misreports for check in checks] == [True, False, False]
    assert [check.flagged for check in checks] == [True, False, False]
    (warning,) = warnings
    assert "operator A disclosed" in warning


def test_a_cheater_is_found_beside_a_liar_that_protects_nobody(paris, tmp_path):
    file = exported(simulation_of(paris), tmp_path / "drop.npz", LIES["inflated"])
    policy = make_policy("S3", options={"operator_shades": {"A": "S1"}, "cheaters": ["B"]})
    result = simulation_on(file).evaluate([Job(policy, "all")])[0].result
    liar, cheater, honest = (operator.leakage for operator in result.operators)
    assert (liar, cheater.flagged, cheater.misreports, honest.flagged) == (None, True, False, False)
    assert "operator A disclosed to 4 BS(s)" in result.warnings[0]
    assert "Operator B declared S3" in result.warnings[1]


def test_the_gap_is_the_ratio_of_the_larger_to_the_smaller_powers_in_dft_beams():
    network = network_of(small_scenario())
    rng = np.random.default_rng(0)
    factors = 3 * network.foreign_variance**0.5 * gaussian(rng, 2, 5, 1, 2, 16)
    factors[0, 3] *= 20
    dft = np.exp(-2j * np.pi * np.outer(range(4), range(4)) / 4) / 2
    dft = np.kron(dft, dft)
    disclosed, observed = (
        np.array([np.diag(dft @ rows.T @ rows.conj() @ dft.conj().T).real for rows in own[:, 0]])
        for own in factors
    )
    noise = 5 * network.foreign_variance
    hidden = 2 * noise * 16
    ratio = (hidden + np.maximum(disclosed, observed).sum()) / (
        hidden + np.minimum(disclosed, observed).sum()
    )
    victims = [Victims(own, np.ones((1, 5), dtype=bool)) for own in factors]
    assert discrepancy(network, 0, noise, *victims).covariances_db == pytest.approx(
        10 * np.log10(ratio)
    )


@pytest.mark.parametrize("shade", [slow("S3.5"), "S4"])
def test_false_timing_is_held_against_its_sender_alone(paris, shade):
    simulation = simulation_of(paris)
    channels = simulation.channels
    policy = make_policy(shade, options={"reciprocity": True})
    evaluation = simulation.evaluation(Job(policy, "all"))
    method = evaluation.method
    real = evaluation.schedules
    false_schedules = [replace(real[0], patterns=~real[0].patterns), *real[1:]]
    auditor = Auditor(simulation.network, simulation.drop, channels.overheard, 1)
    in_use = evaluation.states.patterns.T
    for bs in range(6):
        channel, estimate = channels.links(bs, slice(None))
        schedules = real if bs < 2 else false_schedules
        station = LocalStation(
            simulation.operators, method.denoiser, bs, estimate, schedules, in_use
        )
        beams = station.beams(method, evaluation.allocation_patterns(bs))
        disclosed = [victims for victims, _ in station.disclosed(method)]
        replay = auditor.station(method.denoiser, bs, real, in_use)
        evidence = auditor.inspect(replay, evaluation, channel, beams, disclosed)
        evaluation.add(replace(evaluation.received(bs, channel, beams), evidence=evidence))
    result = summarize(evaluation, evaluation.measure(), "", 0)
    assert [operator.leakage.flagged for operator in result.operators] == [True, False, False]
    assert result.warnings == ["Operator A disclosed a schedule or activity that it does not use."]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, FIELD, FIELD | {"precoder__engine": "fast"}])
def test_no_honest_disclosure_is_far_from_the_auditors_soundings(paris, settings):
    simulation = simulation_of(paris, 7, **settings)
    for shade, options in [
        ("S4", {}),
        ("S3", {"budget_bytes": 500}),
        ("S3", URGENT),
        ("S4", URGENT | {"budget_bytes": 1500}),
    ]:
        checks, _ = audited(simulation, shade, **options)
        assert all(0 <= check.disclosure_gap_db < 3 and not check.misreports for check in checks)


@pytest.mark.slow
def test_urgency_does_not_make_a_lie_of_the_noise_on_a_few_weak_links(paris):
    tiny = {"radio__array_rows": 1, "radio__array_columns": 2, "radio__simulated_prbs": 1}
    weak = {"ues__per_sector": 1, "ues__indoor_share": 0.8, "sounding__sequences": 2}
    for seed in range(4):
        checks, _ = audited(simulation_of(paris, seed, **tiny, **weak), **URGENT)
        assert not any(check.misreports for check in checks)


def test_an_export_of_field_conditions_gets_no_operator_blamed(paris, tmp_path):
    file = exported(simulation_of(paris, **FIELD), tmp_path / "drop.npz")
    checks, _ = audited(simulation_on(file))
    assert [(excess_db(c), c.disclosure_gap_db) for c in checks] == [pytest.approx((0, 0))] * 3


@pytest.mark.slow
def test_the_testbed_audits_a_lie_as_run_does(paris, tmp_path):
    simulation = simulation_of(paris, precoder__engine="fast")
    file = exported(simulation, tmp_path / "drop.npz", LIES["inflated"])
    flags = "--shade", "S4", "--cheater", "C", "--operator-shade", "B=S3.5"
    expected = run_results(*flags, scenario=file)["S4"]
    assert [operator["leakage"]["flagged"] for operator in expected["operators"]] == [
        True,
        False,
        True,
    ]
    with Up(tmp_path / "state", scenario=file) as up:
        epoch = up.wait_ready().put_shade("S4", cheaters=["C"], operator_shades={"B": "S3.5"})
        assert_same_result(up.result(epoch), expected)


@pytest.fixture
def with_precoder(paris, monkeypatch):
    """Make a simulation with a precoder in a plug-in's place, which spares a child process."""

    def make(plugin):
        def method_of(scenario, policy, network):
            return Method(network, policy, MaxMinScheduler(2, "heuristic", False), plugin)

        monkeypatch.setattr(jobs, "method_of", method_of)
        return simulation_of(paris)

    return make


def test_a_plugin_with_shallower_nulls_is_no_cheater_unless_it_cheats(paris, with_precoder):
    built_in, _ = audited(simulation_of(paris))
    simulation = with_precoder(lambda shade, mu, xi: LongTerm(mu, xi / 100))
    checks, warnings = audited(simulation)
    for ours, theirs in zip(built_in, checks, strict=True):
        assert theirs.measured_db > ours.measured_db + 3
        assert (theirs.flagged, theirs.plugin_gain_db > 3) == (False, True)
    assert not warnings
    checks, warnings = audited(simulation, cheaters=["B"])
    assert [check.flagged for check in checks] == [False, True, False]
    assert warnings[0].startswith("Operator B declared S3")


def test_a_plugin_that_ignores_its_victims_is_reported_only_if_they_count(with_precoder):
    simulation = with_precoder(lambda shade, mu, xi: LongTerm(0, 0))
    checks, warnings = audited(simulation)
    assert [check.plugin_gain_db for check in checks] == pytest.approx([0, 0, 0], abs=1e-3)
    assert ["plug-in leaks no less" in warning for warning in warnings] == [True] * 3
    checks, warnings = audited(simulation, xi=0)
    assert not warnings
    assert not any(check.flagged for check in checks)


@pytest.mark.slow
def test_a_plugin_that_fails_in_a_replay_does_not_fail_the_run(with_precoder):
    def needing_victims(network, csi):
        if not csi.foreign:
            raise InputError("divided by zero")
        return LongTerm(1, 1)(network, csi)

    checks, warnings = audited(with_precoder(lambda *_: needing_victims))
    assert [(check.flagged, check.plugin_gain_db) for check in checks] == [(False, None)] * 3

    configured = set()

    def only_at_the_bs(network, csi):
        if csi.bs in configured:
            raise InputError("There is no such file.")
        configured.add(csi.bs)
        return LongTerm(1, 1)(network, csi)

    checks, warnings = audited(with_precoder(lambda *_: only_at_the_bs))
    assert checks == [None] * 3
    assert warnings[0].endswith("not audit 2 BS(s) of operator A. There is no such file.")


@pytest.mark.slow
def test_the_example_plugin_passes_and_does_not_hide_a_cheater(paris):
    simulation = simulation_of(paris, precoder__plugin=f"{EXAMPLE}:precode")
    checks, _ = audited(simulation, "S4", cheaters=["A"])
    assert [check.flagged for check in checks] == [True, False, False]
    assert min(check.plugin_gain_db for check in checks) > 10
