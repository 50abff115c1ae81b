"""Small synthetic networks, and the paper's formulas written out plainly."""

import itertools

import numpy as np
import scipy.linalg

from fiveshades.model.radio import Drop
from fiveshades.oracle import Channels
from fiveshades.scenario import load_scenario, network_of, with_settings

_SMALL = load_scenario("paris-small")


def small_scenario(**settings):
    """`paris-small`, with settings such as radio__array_rows=2."""
    changes = {name.replace("__", "."): value for name, value in settings.items()}
    return with_settings(_SMALL, changes)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


class RandomChannels(Channels):
    """Two-path links whose matched-beam SNRs span 0 to 85 dB, as in the city."""

    def __init__(self, scenario, seed, ues_per_bs=None):
        rng, network = np.random.default_rng(seed), network_of(scenario)
        stations = len(network.bs_names)
        serving_bs = np.repeat(np.arange(stations), ues_per_bs or rng.integers(1, 4, stations))
        links = (stations, len(serving_bs))
        noise = network.noise_w / network.power_w[0]
        amplitude = np.sqrt(
            noise / network.most_antennas * 10 ** rng.uniform(0, 8.5, (*links, 1, 1))
        )
        taps = gaussian(rng, *links, network.prbs, 2) * [1, 0.2]
        self.channel = (amplitude * taps @ gaussian(rng, *links, 2, network.most_antennas)).astype(
            "c8"
        )
        error = noise**0.5 * gaussian(rng, *self.channel.shape)
        self.estimate = (self.channel + error).astype("c8")
        ids = np.arange(len(serving_bs))
        super().__init__(network, Drop(seed, serving_bs, np.zeros((len(ids), 3)), ids))

    def at_sounding(self, bs, ues, past):
        return self.channel[bs, ues]

    def _with_noise(self, bs, ues, past, uplink):
        return self.estimate[bs, ues]


def literal_beams(network, policy, estimate, serving_bs, active, bs):
    """Unit beams of one BS for one active set, by UE: [prb or 1, antenna]."""
    h = estimate[bs].astype(complex)
    ours = network.operator[serving_bs] == network.operator[bs]
    served = np.flatnonzero(active & (serving_bs == bs))
    same = np.flatnonzero(active & ours & (serving_bs != bs))
    cross = np.flatnonzero(~ours & (active if policy.shade == "S4" else True))
    mu, xi, power = policy.mu, policy.xi, network.power_w[bs]
    if policy.shade == "S0":
        xi, power = 0, power / network.band_share[network.operator[bs]]
        if not policy.options.own_nulls:
            mu, same = 1, []
    ridge = network.regularization_scale * network.noise_w * len(served) / power
    ridge = ridge * np.eye(network.most_antennas)

    def outer(ues, prbs=slice(None)):
        rows = h[list(ues), prbs]
        return np.einsum("ufa,ufb->ab", rows, rows.conj()) / rows.shape[1]

    beams = {}
    for k in served:
        if network.precoder == "long-term":
            victims = mu * (outer(set(served) - {k}) + outer(same)) + xi * outer(cross)
            w = scipy.linalg.eigh(outer([k]), victims + ridge)[1][:, -1][None]
        else:
            w = []
            for f in range(network.prbs):
                prb = slice(f, f + 1)
                matrix = outer(served, prb) + mu * outer(same, prb) + xi * outer(cross, prb)
                w.append(np.linalg.solve(matrix + ridge, h[k, f]))
        beams[k] = w / np.linalg.norm(w, axis=1, keepdims=True)
    return beams


def literal_samples(network, policy, channel, estimate, serving_bs, schedules, floor=None):
    """For every joint state and scheduled UE: ue, probability, rate in Mbit/s, SINR, SNR, INR."""
    operator, samples = network.operator[serving_bs], []
    for state in itertools.product(*(range(len(shares)) for _, shares in schedules)):
        active = np.concatenate([s[0][p] for s, p in zip(schedules, state, strict=True)])
        probability = np.prod([s[1][p] for s, p in zip(schedules, state, strict=True)])
        share = network.band_share if policy.shade == "S0" else np.ones(len(schedules))
        heard = {}  # by the UE that a stream is for: its power at [ue, prb]
        for bs in set(serving_bs[active]):
            beams = literal_beams(network, policy, estimate, serving_bs, active, bs)
            power = network.power_w[bs] / share[network.operator[bs]] / len(beams)
            for j, w in beams.items():
                heard[j] = power * np.abs((channel[bs].conj() * w).sum(-1)) ** 2 / network.noise_w
        for k in np.flatnonzero(active):
            others = [
                j for j in heard if j != k and (policy.shade != "S0" or operator[j] == operator[k])
            ]
            intra = sum(heard[j][k] for j in others if serving_bs[j] == serving_bs[k])
            inter = sum(heard[j][k] for j in others if serving_bs[j] != serving_bs[k])
            inter += 0 if floor is None else floor[k]
            sinr = heard[k][k] / (intra + inter + 1)
            mbps = share[operator[k]] * 98.28 * np.minimum(np.log2(1 + sinr), 7.4).mean()
            samples.append((k, probability, mbps, sinr.mean(), heard[k][k].mean(), np.mean(inter)))
    return np.array(samples).T
