"""Five shades over the same 500 joint states, against a direct transcription of the paper.

The baseline builds both matrices for each UE in each state, and asks SciPy for the top
generalized eigenvector. It is timed on a sample of the states, a process per core, and scaled.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.linalg

from common import header, row, timed
from fiveshades.basics import Reals, machine_cores, ordered_map, serial_blas
from fiveshades.model.sharing import SHADES, Policy, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario
from fiveshades.simulation import Job, Simulation, drop_arrays

STATES = 500
SAMPLE = int(sys.argv[1]) if sys.argv[1:] else 2

scenario = load_scenario()
simulation = Simulation(scenario, make_drop_generator(scenario, open_source(scenario)).drop(0))
network, serving_bs = simulation.network, simulation.drop.serving_bs
operator = network.operator[serving_bs]
arrays = {}


def baseline(policy: Policy, state: list[int]) -> Reals:
    """Each UE's rate in one joint state, in Mbit/s."""
    active = np.concatenate(
        [s.patterns[p] for s, p in zip(simulation.schedules, state, strict=True)]
    )
    split, ues = policy.shade == "S0", np.flatnonzero(active)
    share = 1 / len(network.operators) if split else 1
    heard = np.zeros((len(active), len(active), network.prbs))  # [stream's UE, ue, prb]
    for k in ues:
        bs = serving_bs[k]

        def covariance(mask, bs=bs):
            h = arrays["estimate"][bs, mask].reshape(-1, network.most_antennas).astype(complex)
            return h.T @ h.conj() / network.prbs

        ours, here, itself = operator == operator[k], serving_bs == bs, np.arange(len(active)) == k
        p = network.power_w[bs] / share / (active & here).sum()
        victims = (1 if split else policy.mu) * covariance(
            active & ~itself & (here if split else ours)
        )
        if policy.xi:
            victims += policy.xi * covariance(~ours & (active if policy.shade == "S4" else True))
        victims += network.noise_w / p * np.eye(network.most_antennas)
        top = [network.most_antennas - 1] * 2
        w = scipy.linalg.eigh(covariance(itself), victims, subset_by_index=top)[1][:, 0]
        reached = active & (ours if split else True)
        heard[k, reached] = (
            p * np.abs(arrays["channel"][bs, reached] @ w.conj() / np.linalg.norm(w)) ** 2
        )
    signal = np.einsum("kkf->kf", heard)
    sinr = signal / (heard.sum(axis=0) - signal + network.noise_w)
    return share * network.bandwidth_hz / 1e6 * np.minimum(np.log2(1 + sinr), 7.4).mean(axis=1)


def multiply_rate() -> float:
    """Of complex128 matrix products on all cores, in GFLOP/s."""
    a = np.random.default_rng(0).normal(size=(1000, 2000)).view(complex)
    return (
        6
        * machine_cores()
        * 8
        / timed(lambda: list(ordered_map(a.__matmul__, [a] * 6 * machine_cores(), None)))[1]
    )


def main() -> None:
    policies = [make_policy(shade) for shade in SHADES]
    jobs = [Job(policy, f"top:{STATES}") for policy in policies]
    _, ours_s = timed(lambda: simulation.evaluate(jobs))
    flop = 0.0  # of the factorizations and triangular solves alone
    for evaluation in map(simulation.evaluation, jobs):
        for bs in range(len(network.bs_names)):
            case, n = evaluation.beam_ues(bs)[0], network.most_antennas
            flop += len(set(case)) * 4 / 3 * n**3 + len(case) * 4 * n**2 * (network.prbs + 1)

    sample = [Job(policy, f"top:{SAMPLE}") for policy in policies]
    ours = np.array([outcome.measured.rate_mbps for outcome in simulation.evaluate(sample)])
    states = simulation.evaluation(sample[0]).states
    arrays.update(drop_arrays(simulation))
    work = [(policy, state) for policy in policies for state in states.patterns.tolist()]
    with (
        serial_blas(),
        ProcessPoolExecutor(machine_cores(), multiprocessing.get_context("fork")) as pool,
    ):
        rates, sample_s = timed(lambda: list(pool.map(baseline, *zip(*work, strict=True))))
    theirs = states.weight[:, 0] @ np.reshape(rates, (len(policies), SAMPLE, -1))
    baseline_s, rate = sample_s * STATES / SAMPLE, multiply_rate()

    header("Five shades, 500 states", "Measured")
    row(f"Baseline, scaled from {SAMPLE} states", f"{baseline_s:.0f} s")
    row("fiveshades, soundings and exchange included", f"{ours_s:.1f} s")
    row("Ratio", f"{baseline_s / ours_s:.0f}")
    difference = np.abs(ours - theirs)[theirs > 0] / theirs[theirs > 0]
    row("Largest difference in a UE's rate", f"{difference.max():.4%}")
    row("Factorizations and solves over the whole time", f"{flop / 1e9 / ours_s:.0f} GFLOP/s")
    row("The machine's complex128 matrix product", f"{rate:.0f} GFLOP/s")


if __name__ == "__main__":
    main()
