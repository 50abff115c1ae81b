"""Five shades over the same 500 joint states, against a direct transcription of the paper.

The baseline builds both matrices for each UE in each state, and asks SciPy for the top
generalized eigenvector. It is timed on a sample of the states, a process per core, and scaled.
"""

import argparse
import itertools
import multiprocessing

import numpy as np
import scipy.linalg

from common import print_header, print_row, stopwatch
from fiveshades.basics import Bools, Complexes, Reals, machine_cores, ordered_map, serial_blas
from fiveshades.model.sharing import SHADES, Policy, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario
from fiveshades.simulation import Job, Simulation, drop_arrays

STATES = 500
POLICIES = [make_policy(shade) for shade in SHADES]
PARIS = load_scenario()
SIMULATION = Simulation(PARIS, make_drop_generator(PARIS, open_source(PARIS)).drop(0))
NETWORK = SIMULATION.network
ANTENNAS = NETWORK.most_antennas
SERVING_BS = SIMULATION.drop.serving_bs  # [ue]
UE_OPERATOR = NETWORK.operator[SERVING_BS]

# The drop's channels and estimates. They are global, so that forked workers need no copy.
exported = {}


def summed_covariance(bs: int, ues: Bools | int) -> Complexes:
    """Return the sum of some UEs' estimated covariances at a BS: [antenna, antenna]."""
    rows = exported["estimate"][bs, ues].reshape(-1, ANTENNAS).astype(complex)
    return rows.T @ rows.conj() / NETWORK.prbs


def active_ues(state: list[int]) -> Bools:
    """Return who is served in a joint state, which is a pattern's index for each operator."""
    schedules = zip(SIMULATION.schedules, state, strict=True)
    return np.concatenate([schedule.patterns[pattern] for schedule, pattern in schedules])


def baseline_beam(policy: Policy, active: Bools, ue: int, stream_power_w: float) -> Complexes:
    """Return the paper's beam for one UE, of length 1."""
    bs = SERVING_BS[ue]
    same_operator = UE_OPERATOR[ue] == UE_OPERATOR
    other_active = active & (np.arange(len(active)) != ue)
    if policy.shade == "S0":
        victims = summed_covariance(bs, other_active & (bs == SERVING_BS))
    else:
        victims = policy.mu * summed_covariance(bs, other_active & same_operator)
    if policy.xi:
        foreign = ~same_operator & active if policy.shade == "S4" else ~same_operator
        victims += policy.xi * summed_covariance(bs, foreign)
    victims += NETWORK.noise_w / stream_power_w * np.eye(ANTENNAS)
    largest = [ANTENNAS - 1, ANTENNAS - 1]
    _, vectors = scipy.linalg.eigh(summed_covariance(bs, ue), victims, subset_by_index=largest)
    return vectors[:, 0] / np.linalg.norm(vectors)


def baseline_rates_mbps(policy: Policy, state: list[int]) -> Reals:
    """Return each UE's rate in one joint state."""
    active = active_ues(state)
    is_split = policy.shade == "S0"
    band_share = 1 / len(NETWORK.operators) if is_split else 1
    received_w = np.zeros((len(active), len(active), NETWORK.prbs))  # [stream's UE, ue, prb]
    for ue in np.flatnonzero(active):
        bs = SERVING_BS[ue]
        stream_power_w = NETWORK.power_w[bs] / band_share / (active & (bs == SERVING_BS)).sum()
        beam = baseline_beam(policy, active, ue, stream_power_w)
        on_band = active & (UE_OPERATOR[ue] == UE_OPERATOR) if is_split else active
        gain = np.abs(exported["channel"][bs, on_band] @ beam.conj()) ** 2
        received_w[ue, on_band] = stream_power_w * gain
    signal_w = np.einsum("kkf->kf", received_w)
    sinr = signal_w / (received_w.sum(axis=0) - signal_w + NETWORK.noise_w)
    efficiency = np.minimum(np.log2(1 + sinr), PARIS.radio.max_spectral_efficiency_bps_per_hz)
    return band_share * NETWORK.bandwidth_hz / 1e6 * efficiency.mean(axis=1)


def run_baseline(state_count: int) -> tuple[Reals, float]:
    """Return the baseline's rates [shade, ue] over the likeliest states, and its seconds."""
    states = SIMULATION.evaluation(Job(POLICIES[0], f"top:{state_count}")).states
    exported.update(drop_arrays(SIMULATION))
    tasks = itertools.product(POLICIES, states.patterns.tolist())
    with serial_blas(), multiprocessing.get_context("fork").Pool(machine_cores()) as pool:
        rates_mbps, seconds = stopwatch(pool.starmap, baseline_rates_mbps, tasks, chunksize=1)
    by_state_mbps = np.reshape(rates_mbps, (len(POLICIES), state_count, -1))
    return states.weight[:, 0] @ by_state_mbps, seconds


def largest_difference(baseline_mbps: Reals, state_count: int) -> float:
    """Return the largest relative difference of a UE's rate from the baseline's on its states."""
    outcomes = SIMULATION.evaluate([Job(policy, f"top:{state_count}") for policy in POLICIES])
    engine_mbps = np.array([outcome.measured.rate_mbps for outcome in outcomes])
    served = baseline_mbps > 0
    return np.abs(engine_mbps[served] / baseline_mbps[served] - 1).max()


def solver_flop(jobs: list[Job]) -> float:
    """Return the floating-point operations of the jobs' factorizations and triangular solves."""
    factorization_flop = 4 / 3 * ANTENNAS**3
    beam_flop = 4 * ANTENNAS**2 * (NETWORK.prbs + 1)
    flop = 0.0
    for evaluation in map(SIMULATION.evaluation, jobs):
        for bs in range(len(NETWORK.bs_names)):
            beam_allocation = evaluation.transmissions(bs).allocation
            flop += len(set(beam_allocation)) * factorization_flop
            flop += len(beam_allocation) * beam_flop
    return flop


def matrix_product_gflops() -> float:
    """Return the speed of complex128 matrix products on all cores."""
    order = 1000
    matrix = np.random.default_rng(0).normal(size=(order, 2 * order)).view(complex)
    products = 6 * machine_cores()
    _, seconds = stopwatch(lambda: list(ordered_map(matrix.__matmul__, [matrix] * products, None)))
    return products * 8 * order**3 / 1e9 / seconds


def main() -> None:
    """Time both, and compare their rates on the baseline's sample."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sample", nargs="?", type=int, default=2, help="states for the baseline")
    sample = parser.parse_args().sample

    jobs = [Job(policy, f"top:{STATES}") for policy in POLICIES]
    _, engine_s = stopwatch(SIMULATION.evaluate, jobs)
    engine_gflops = solver_flop(jobs) / 1e9 / engine_s
    baseline_mbps, sample_s = run_baseline(sample)
    baseline_s = sample_s * STATES / sample
    difference = largest_difference(baseline_mbps, sample)

    print_header(f"Five shades, {STATES} states", "Measured")
    print_row(f"Baseline, scaled from {sample} states", f"{baseline_s:.0f} s")
    print_row("fiveshades, soundings and exchange included", f"{engine_s:.1f} s")
    print_row("Ratio", f"{baseline_s / engine_s:.0f}")
    print_row("Largest difference in a UE's rate", f"{difference:.4%}")
    print_row("Factorizations and solves over the whole time", f"{engine_gflops:.0f} GFLOP/s")
    print_row("The machine's complex128 matrix product", f"{matrix_product_gflops():.0f} GFLOP/s")


if __name__ == "__main__":
    main()
