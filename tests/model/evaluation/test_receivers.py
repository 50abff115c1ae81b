"""UEs with several antennas, against explicit combiners."""

import itertools

import numpy as np
import pytest

from fiveshades.model.evaluation.equations import irc_sinr
from fiveshades.model.sharing import make_policy
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, gaussian, literal_beams, small_scenario

pytestmark = pytest.mark.xdist_group("receivers")  # one worker compiles


class SeveralAntennas(RandomChannels):
    def __init__(self, scenario, seed):
        super().__init__(scenario, seed)
        others = scenario.ues.antennas - 1
        turns = gaussian(np.random.default_rng(seed), others, *self.channel.shape[:3], 1)
        self.downlink = np.concatenate([self.channel, *(turns * self.channel)], 2).astype("c8")

    def at_transmission(self, bs, ues):
        return self.downlink[bs, ues]


@pytest.mark.parametrize("seed", range(5))
def test_no_combiner_beats_irc_and_one_reaches_it(seed):
    rng = np.random.default_rng(seed)
    signal = gaussian(rng, 4)
    interferers = 30 * gaussian(rng, seed + 1, 4)

    def behind(v):
        leaked = sum(abs(np.vdot(v, y)) ** 2 for y in interferers)
        return abs(np.vdot(v, signal)) ** 2 / (leaked + np.vdot(v, v).real)

    everything = np.eye(4) + sum(np.outer(y, y.conj()) for y in [signal, *interferers])
    best = np.linalg.solve(everything, signal)
    assert irc_sinr(signal, interferers) == pytest.approx(behind(best))
    assert max(behind(best + 0.01 * step) for step in gaussian(rng, 100, 4)) < behind(best)


@pytest.mark.parametrize(
    ("antennas", "shade", "kind"),
    [(2, "S0", "long-term"), (4, "S1", "long-term"), (2, "S4", "per-prb")],
)
def test_rates_equal_a_plain_irc_in_every_state(antennas, shade, kind):
    scenario = small_scenario(ues__antennas=antennas, precoder__kind=kind, radio__simulated_prbs=2)
    channels = SeveralAntennas(scenario, 3)
    policy = make_policy(shade)
    simulation = Simulation(scenario, channels, 1)
    (outcome,) = simulation.evaluate([Job(policy, "all")])

    network = simulation.network
    serving_bs = channels.drop.serving_bs
    operator = network.operator[serving_bs]
    share = 1 / 3 if shade == "S0" else 1
    h = channels.downlink.reshape(6, len(serving_bs), antennas, 2, -1).astype(complex)
    rates, inr = np.zeros((2, len(serving_bs)))
    for state in itertools.product(
        *(zip(s.patterns, s.shares, strict=True) for s in simulation.schedules)
    ):
        active = np.concatenate([p for p, _ in state])
        probability = np.prod([x for _, x in state])
        arrives = {}  # by the UE that a stream is for: [ue, UE antenna, prb]
        for bs in set(serving_bs[active]):
            beams = literal_beams(network, policy, channels.estimate, serving_bs, active, bs)
            power = network.power_w[bs] / share / len(beams) / network.noise_w
            arrives |= {j: power**0.5 * (h[bs].conj() * w).sum(-1) for j, w in beams.items()}
        for k in np.flatnonzero(active):
            others = [
                j for j in arrives if j != k and (shade != "S0" or operator[j] == operator[k])
            ]
            y = np.array([arrives[j][k] for j in others]).reshape(-1, antennas, 2)
            sinr = np.array([irc_sinr(arrives[k][k, :, f], y[..., f]) for f in range(2)])
            rates[k] += probability * share * 98.28 * np.minimum(np.log2(1 + sinr), 7.4).mean()
            foreign = serving_bs[others] != serving_bs[k]
            inr[k] += probability * (np.abs(y[foreign]) ** 2).sum() / antennas / 2
    measured = outcome.measured
    assert measured.rate_mbps == pytest.approx(rates, rel=2e-3, abs=1e-3)
    assert np.bincount(measured.ue, measured.weight * measured.inr) == pytest.approx(inr, rel=2e-3)
