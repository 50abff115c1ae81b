"""A UE's interferers and factors, against a plain loop over all joint states."""

import itertools

import numpy as np
import pytest

from fiveshades.model.sharing import make_policy
from fiveshades.oracle import within_reach
from fiveshades.simulation import Job, Simulation, explain_drop
from helpers import RandomChannels, literal_beams, small_scenario
from incumbent_scenarios import among_incumbents, simulation_of


def ratio(db):
    return 10 ** (np.asarray(db) / 10)


def literal_states(simulation, policy, knows):
    """For each UE, its states as: probability, pattern, signal [prb] and other powers [bs, prb]."""
    network, channels = simulation.network, simulation.channels
    serving_bs = channels.drop.serving_bs
    channel, estimate = (h * knows[:, :, None, None] for h in (channels.channel, channels.estimate))
    share = 1 / 3 if policy.shade == "S0" else 1
    states = [[] for _ in serving_bs]
    for state in itertools.product(*(range(len(s.shares)) for s in simulation.schedules)):
        chosen = list(zip(simulation.schedules, state, strict=True))
        active = np.concatenate([s.patterns[p] for s, p in chosen])
        probability = np.prod([s.shares[p] for s, p in chosen])
        heard = {}  # by the UE that a stream is for: its power at [ue, prb]
        for bs in set(serving_bs[active]):
            beams = literal_beams(network, policy, estimate, serving_bs, active, bs)
            power = network.power_w[bs] / share / len(beams) / network.noise_w
            heard |= {
                j: power * abs((channel[bs].conj() * w).sum(-1)) ** 2 for j, w in beams.items()
            }
        for k in np.flatnonzero(active):
            operator = network.operator[serving_bs[k]]
            others = np.zeros((6, network.prbs))
            for j in heard.keys() - {k}:
                if share == 1 or network.operator[serving_bs[j]] == operator:
                    others[serving_bs[j]] += heard[j][k]
            states[k].append((probability, state[operator], heard[k][k], others))
    return [list(map(np.array, zip(*of_ue, strict=True))) for of_ue in states]


@pytest.mark.parametrize(
    ("shade", "settings"),
    [
        ("S0", {}),
        ("S1", {}),
        ("S4", {"precoder__kind": "per-prb"}),
        ("S0", {"reach__min_snr_db": 25}),
        ("S3", {"reach__min_snr_db": 25}),
    ],
)
def test_interferers_and_factors_equal_a_plain_loop(shade, settings):
    scenario = small_scenario(**settings)
    channels = RandomChannels(scenario, 3)
    network = channels.network
    gain = (np.abs(channels.channel) ** 2).mean(axis=(2, 3))
    channels.drop = drop = within_reach(scenario, network, channels.drop, lambda b, u: gain[b, u])
    knows = np.array([np.isin(drop.ids, drop.ids[drop.known(bs)]) for bs in range(6)])
    far = (2.5 * gain * ~knows * network.power_w[0] / network.noise_w).reshape(3, 2, -1).sum(axis=1)
    if shade == "S0":
        far *= 3 * (np.arange(3)[:, None] == network.operator[drop.serving_bs])
    assert far.any() == ("reach__min_snr_db" in settings)
    names = np.array([*network.bs_names, *(f"{name}, beyond reach" for name in "ABC")])
    simulation = Simulation(scenario, channels)
    policy = make_policy(shade)
    explained = explain_drop(simulation, [policy], "all", [])

    for ue, (weight, pattern, signal, others) in enumerate(
        literal_states(simulation, policy, knows)
    ):
        found = explained.explain(ue)
        bs = drop.serving_bs[ue]
        inr = np.hstack([others.mean(axis=2), np.tile(far[:, ue], (len(weight), 1))])
        inr[:, bs] = 0
        listed = [list(names).index(interferer.bs) for interferer in found.interferers]
        assert sorted(listed) == np.flatnonzero(inr.any(axis=0)).tolist()
        means = [interferer.mean_inr_db for interferer in found.interferers]
        assert ratio(means) == pytest.approx(np.average(inr, 0, weight)[listed], rel=0.02)
        intra_cell = np.average(others[:, bs].mean(axis=1), weights=weight)
        assert ratio(found.mean_intra_cell_db) == pytest.approx(intra_cell, rel=0.02, abs=1e-4)

        order = np.argsort(inr.sum(axis=1))
        is_half = weight[order].cumsum() / weight.sum()
        medians = order[np.searchsorted(is_half, [0.5 - 1e-9, 0.5 + 1e-9])]
        parts = ratio([interferer.inr_db for interferer in found.interferers])
        assert any(parts == pytest.approx(inr[state, listed], rel=0.02) for state in medians)
        is_alike = np.isclose(inr[:, listed], parts, rtol=0.02).all(axis=1)
        assert found.pattern in pattern[is_alike]

        def capacity(sinr, top=7.4, weight=weight):
            return np.average(np.minimum(np.log2(1 + sinr), top).mean(axis=1), weights=weight)

        interference = others.sum(axis=1) + far[:, ue].sum()
        actual = capacity(signal / (interference + 1))
        bands = 3 if shade == "S0" else 1
        expected = {
            "weak_signal": 7.4 / capacity(signal),
            "interference": capacity(signal) / actual,
            "time_share": 1 / weight.sum(),
            "split_band": bands * capacity(signal / (interference + bands)) / actual,
            "protection": 1,
            "top_rate": capacity(signal / (interference + 1), np.inf) / actual,
        }
        assert dict(found.factors) == pytest.approx(expected, rel=0.01)


FAST = {"precoder.engine": "fast", "reach.min_snr_db": 0}
MODES = [
    ("S3", {}, FAST),
    ("S1", {}, {"ues.antennas": 2, "link.model": "nr"}),
    ("S0", {"protect": True}, {}),
    ("S4", {"protect": True}, {"precoder.kind": "per-prb"}),
    ("S3.5", {"objective": "proportional-fair", "protect": True}, FAST | {"ues.antennas": 2}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("shade", "options", "settings"), MODES)
def test_interferers_add_up_in_every_mode_and_the_result_stays(shade, options, settings):
    simulation = simulation_of(among_incumbents(settings))
    policy = make_policy(shade, options=options)
    explained = explain_drop(simulation, [policy], "sample:40", [])
    (plain,) = simulation.evaluate([Job(policy, "sample:40")])
    assert explained.explained.result == plain.result
    assert plain.explainer is None
    measured = plain.measured
    for ue in np.unique(measured.ue):
        found = explained.explain(ue)
        parts = [interferer.inr_db for interferer in found.interferers]
        assert parts == sorted(parts, reverse=True)
        assert max(ratio(parts).sum(), 1e-10) == pytest.approx(ratio(found.inr_db), rel=1e-5, abs=0)
        mean = np.average(measured.inr, weights=measured.weight * (measured.ue == ue))
        means = [interferer.mean_inr_db for interferer in found.interferers]
        assert ratio(means).sum() == pytest.approx(mean, rel=1e-5, abs=1e-18)
        assert ratio(found.mean_inr_db) == pytest.approx(max(mean, 1e-10), rel=1e-5, abs=0)
        if found.inr_db > -100:
            shares = [interferer.share for interferer in found.interferers]
            assert shares == pytest.approx(ratio(parts) / ratio(found.inr_db), abs=1e-5)


def test_protections_factor_is_the_rate_that_a_cut_at_the_ues_bs_takes():
    simulation = simulation_of(among_incumbents(kept=slice(0, 2)))
    policy = make_policy("S1")
    levels = np.ones((3, 6, 2))
    levels[1:, 0] = [[1e-3], [0]]
    jobs = [Job(policy, "sample:20", level, explains=True) for level in levels]
    whole, cut, left = (outcome.explainer for outcome in simulation.evaluate(jobs))
    for ue in range(3):
        rate_mbps = whole.result.ues[ue].rate_mbps
        found = cut.explain(ue, [])
        assert found.factors.protection == pytest.approx(rate_mbps / found.rate_mbps, rel=1e-3)
        assert found.factors.protection > 1.01
        weak_signal = whole.explain(ue, []).factors.weak_signal
        assert found.factors.weak_signal == pytest.approx(weak_signal, rel=1e-3)
        # The PRBs that were left are taken to be like the others, which holds only roughly.
        found = left.explain(ue, [])
        assert found.factors.protection == pytest.approx(rate_mbps / found.rate_mbps, rel=0.15)
    assert cut.explain(3, []).factors.protection == pytest.approx(1)
