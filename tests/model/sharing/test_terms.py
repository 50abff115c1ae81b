"""Policies with options, from the terms between operators to the result."""

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import (
    ALL_SHADES,
    Terms,
    make_options,
    make_policies,
    make_policy,
    options_in,
)
from fiveshades.model.sharing.options import OBJECTIVES
from fiveshades.model.snapshot import LocalStation
from fiveshades.oracle import DropGenerator
from fiveshades.scenario import network_of
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, literal_beams, small_scenario

SCENARIO = small_scenario()
NETWORK = network_of(SCENARIO)
PF = {"objective": "proportional-fair"}


@pytest.fixture(scope="module")
def simulation():
    return Simulation(SCENARIO, RandomChannels(SCENARIO, 3, ues_per_bs=2))


def result_of(simulation, shade, **options):
    return simulation.evaluate([Job(make_policy(shade, options=options), "all")])[0].result


def rates(result):
    return [ue.rate_mbps for ue in result.ues]


@pytest.mark.parametrize(
    ("shades", "reciprocity", "expected"),
    [  # [sender][recipient]: nothing, a sum, activity or the schedule
        (("S4", "S4", "S3.5"), False, ["-SA", "S-A", "AA-"]),
        (("S4", "S2", "S1"), False, ["-+-", "+--", "++-"]),
        (("S4", "S2", "S1"), True, ["-+-", "+--", "---"]),
        (("S1", "S1", "S3.5"), True, ["---", "---", "---"]),
    ],
)
def test_who_tells_whom_how_much(shades, reciprocity, expected):
    options = {"operator_shades": dict(zip("ABC", shades, strict=True)), "reciprocity": reciprocity}
    terms = Terms(NETWORK, make_policy("S1", options=options))
    assert ["".join("-+AS"[terms.detail(s, r)] for r in range(3)) for s in range(3)] == expected


@pytest.mark.parametrize(
    ("shade", "arguments", "reason"),
    [
        ("S3", {"options": {"objective": "fair"}}, "proportional-fair"),
        ("S3", {"options": {"cap": 3}}, "Unknown option 'cap'"),
        ("S3", {"options": {"inr_cap_db": float("nan")}}, "inr_cap_db cannot be"),
        ("S3", {"options": {"budget_bytes": 0}}, "budget_bytes cannot be"),
        ("S3", {"options": {"operator_shades": {"A": "S9"}}}, "'S1', 'S2'"),
        ("S3", {"options": {"operator_shades": {"D": "S1"}}}, "no operator 'D': choose among A, B"),
        ("S3", {"options": {"cheaters": ["A"], "operator_shades": {"A": "S1"}}}, "S2 to S4 for"),
        ("S3", {"options": PF, "mu": 1}, "each BS chooses mu"),
        ("S3", {"options": {"inr_cap_db": 9}, "xi": 1}, "leave xi out"),
        ("S1", {"options": {"budget_bytes": 9}}, "no meaning in S1"),
        ("S0", {"options": {"reciprocity": True}}, "no meaning in S0"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(shade, arguments, reason):
    with pytest.raises(InputError, match=reason):
        method_of(SCENARIO, make_policy(shade, **arguments))


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"precoder__kind": "per-prb"}, "long-term"),
        ({"precoder__plugin": "a:b"}, "built-in precoder"),
        ({"scheduler__plugin": "a:b"}, "own objective"),
    ],
)
def test_an_option_that_the_scenario_cannot_have_is_refused(setting, reason):
    with pytest.raises(InputError, match=reason):
        method_of(small_scenario(**setting), make_policy("S3", options=PF))


def test_with_no_shade_named_each_gets_the_options_that_it_has():
    policies = make_policies(None, None, None, {"inr_cap_db": 9, "reciprocity": True})
    assert [(p.options.inr_cap_db, p.options.reciprocity) for p in policies] == [
        (None, False),
        (None, True),
        *[(9, True)] * 3,
    ]


@pytest.mark.parametrize("shade", ALL_SHADES[1:])
def test_operators_that_all_take_one_shade_get_that_shade(simulation, shade):
    own = result_of(simulation, "S2", operator_shades=dict.fromkeys("ABC", shade))
    plain = result_of(simulation, shade)
    assert (rates(own), own.exchanged_bytes) == (rates(plain), plain.exchanged_bytes)


@pytest.mark.parametrize("reciprocity", [False, True])
def test_a_mix_equals_a_plain_loop(simulation, reciprocity):
    """A defects, B and C keep S4. They null all of A's UEs, or under reciprocity none."""
    channels = simulation.channels
    serving_bs = simulation.drop.serving_bs
    of_a = NETWORK.operator[serving_bs] == 0
    estimate = channels.estimate.copy()
    estimate[2:, of_a] *= not reciprocity
    expected = np.zeros(12)
    schedules = simulation.schedules
    for state in np.ndindex(*(len(s.shares) for s in schedules)):
        active = np.concatenate([s.patterns[p] for s, p in zip(schedules, state, strict=True)])
        received = np.zeros((12, 12, 4))
        for bs in set(serving_bs[active]):
            policy, known = (
                (make_policy("S1"), active) if bs < 2 else (make_policy("S4"), active | of_a)
            )
            beams = literal_beams(NETWORK, policy, estimate, serving_bs, known, bs)
            for j, w in beams.items():
                received[j] = np.abs(channels.channel[bs].conj() @ w[0]) ** 2 / len(beams)
        signal = np.einsum("kkf->kf", received)
        sinr = signal / (received.sum(0) - signal + NETWORK.noise_w / NETWORK.power_w[0])
        probability = np.prod([s.shares[p] for s, p in zip(schedules, state, strict=True)])
        expected += probability * 98.28 * np.minimum(np.log2(1 + sinr), 7.4).mean(1)
    result = result_of(simulation, "S4", operator_shades={"A": "S1"}, reciprocity=reciprocity)
    assert rates(result) == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_compliance_equals_a_plain_count(simulation):
    job = Job(make_policy("S3", options={"inr_cap_db": 3}), "all")
    evaluation = simulation.evaluation(job)
    (outcome,) = simulation.evaluate([job])
    states = evaluation.states
    operator = NETWORK.operator[simulation.drop.serving_bs]
    inr = np.zeros((6, len(states.patterns), 12))
    for bs in range(6):
        channel, estimate = simulation.channels.links(bs, slice(None))
        timing = simulation.schedules, states.patterns.T
        view = LocalStation(simulation.operators, evaluation.method.denoiser, bs, estimate, *timing)
        beams = view.beams(evaluation.method, evaluation.allocation_patterns(bs))
        pattern = evaluation.allocation_patterns(bs)[beams.transmissions.allocation, 0]
        for n, state in enumerate(states.patterns):
            sent = beams.vectors[pattern == state[bs // 2], 0]
            inr[bs, n] = (np.abs(channel.conj() @ sent.T) ** 2).sum(2).mean(1) * (
                operator != bs // 2
            )
    active = np.hstack(
        [s.patterns[p] for s, p in zip(simulation.schedules, states.patterns.T, strict=True)]
    )
    inr = inr * NETWORK.power_w[0] / NETWORK.noise_w * active
    weight = active * states.weight[:, :1]
    cap = outcome.result.cap
    assert 0 < cap.compliance < 1
    assert cap.compliance == pytest.approx(np.average(inr.max(0) <= 10**0.3, weights=weight))
    assert cap.worst_inr_db == pytest.approx(10 * np.log10(inr.max()), abs=1e-3)
    assert cap.unmeetable_at == list(NETWORK.bs_names)
    assert "cannot meet the cap of 3 dB" in outcome.result.warnings[0]


@pytest.mark.parametrize("shade", ["S3", "S3.5", "S4"])
@pytest.mark.parametrize("options", [{}, PF, {"objective": "max-min-rate"}])
def test_a_budget_holds_and_too_small_a_one_names_the_least(simulation, shade, options):
    assert 1000 < result_of(simulation, shade, budget_bytes=2500, **options).exchanged_bytes <= 2500
    with pytest.raises(InputError, match=r"give at least (\d+)") as refusal:
        result_of(simulation, shade, budget_bytes=20, **options)
    least = int(str(refusal.value).split()[-1].strip("."))
    assert result_of(simulation, shade, budget_bytes=least, **options).exchanged_bytes <= least


@pytest.mark.parametrize("options", [PF, {"inr_cap_db": 10}, {"budget_bytes": 3000}])
def test_no_operator_uses_true_channels(options):
    """With other true channels behind the same estimates, schedules and weights stay the same."""
    seen = []
    for factor in (1, 30):
        channels = RandomChannels(SCENARIO, 1)
        channels.channel[1:] *= factor
        result = result_of(Simulation(SCENARIO, channels), "S4", **options)
        shares = [ue.scheduled_share for ue in result.ues]
        seen.append((shares, [cell.weights for cell in result.cells], result.exchanged_bytes))
        seen.append(rates(result))
    assert seen[0] == seen[2]
    assert seen[1] != seen[3]


@pytest.mark.slow
def test_jobs_give_together_on_threads_what_they_give_alone(simulation):
    games = [{}, {"reciprocity": True}, {"cheaters": ["B"]}, {"operator_shades": {"B": "S1"}}]
    jobs = [Job(make_policy("S3", options=game | more)) for game in games for more in ({}, PF)]
    jobs += [Job(make_policy("S4", options=game | {"budget_bytes": 3000})) for game in games]
    threaded = Simulation(SCENARIO, simulation.channels, threads=3)
    together = [outcome.result for outcome in threaded.evaluate(jobs)]
    assert together == [simulation.evaluate([job])[0].result for job in jobs]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, PF, {"inr_cap_db": 20}, {"budget_bytes": 4000}])
@pytest.mark.parametrize("shade", ["S2", "S4"])
def test_a_cheater_is_flagged_and_nobody_else(paris, shade, options):
    scenario = small_scenario(radio__array_rows=8, radio__array_columns=8)
    simulation = Simulation(scenario, DropGenerator(scenario, paris.pool).drop(0))
    result = result_of(simulation, shade, cheaters=["B"], **options)
    assert [o.leakage.flagged for o in result.operators] == [False, True, False]
    assert f"Operator B declared {shade}" in result.warnings[0]


def test_a_precoder_that_ignores_its_victims_is_flagged_unannounced(paris, tmp_path):
    (tmp_path / "matched.py").write_text(
        "import numpy as np\n"
        "def beams(problem):\n"
        "    top = np.linalg.eigh(problem.covariances)[1][:, :, -1]\n"
        "    return top / np.sqrt(len(top))\n"
    )
    scenario = small_scenario(precoder__plugin=f"{tmp_path}/matched.py:beams")
    simulation = Simulation(scenario, DropGenerator(scenario, paris.pool).drop(0))
    result = result_of(simulation, "S3")
    assert all(operator.leakage.flagged for operator in result.operators)


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_options_on_any_shape_gives_a_sound_result(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    scenario = small_scenario(
        radio__array_rows=pick(1, 2, 3),
        radio__array_columns=pick(1, 4),
        radio__simulated_prbs=pick(1, 4, 20),
        scheduler__layers=pick(1, 2, 5),
        sounding__power_mw=pick(1e-3, 200, 1e8),
        sounding__foreign_penalty_db=pick(0, 30),
    )
    scenario = scenario.model_copy(update={"operators": scenario.operators[: pick(1, 2, 3, 3)]})
    loads = [pick(1, 3), pick(0, 2)] * len(scenario.operators)
    options = {
        "objective": pick(*OBJECTIVES),
        "adaptive": pick(False, True),
        "inr_cap_db": pick(None, -30, 15),
        "budget_bytes": pick(None, 1500),
        "operator_shades": pick({}, {"A": pick(*ALL_SHADES[1:])}),
        "reciprocity": pick(False, True),
        "cheaters": pick([], [], ["A"]),
    }
    shade = pick(*ALL_SHADES)
    policy = make_policy(shade, options=options_in(shade, make_options(options)))
    simulation = Simulation(scenario, RandomChannels(scenario, seed, loads))
    result = simulation.evaluate([Job(policy)])[0].result
    assert Result.model_validate_json(result.model_dump_json()) == result  # so all is finite
    assert 0 <= min(rates(result)) <= max(rates(result)) <= 7.4 * 98.28 * (1 + 1e-9)
    assert result.exchanged_bytes <= (result.budget_bytes or np.inf)
    assert max(cell.layers for cell in result.cells) <= scenario.scheduler.layers + 1e-9


@pytest.mark.parametrize(
    ("kind", "options"),
    [("long-term", {}), ("per-prb", {}), ("long-term", PF), ("long-term", {"inr_cap_db": 20})],
)
@pytest.mark.parametrize("shade", ["S3", "S4"])
def test_blocked_links_in_noise_free_estimates_do_no_harm(shade, kind, options):
    scenario = small_scenario(precoder__kind=kind)
    channels = RandomChannels(scenario, 0, ues_per_bs=2)
    channels.channel[:, 0] = channels.channel[1, 1] = channels.channel[2, 8:] = 0
    channels.estimate = channels.channel
    nobody, *others = rates(result_of(Simulation(scenario, channels), shade, **options))
    assert nobody == 0 < min(others)
