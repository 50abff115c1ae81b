"""Refusing a scenario at once if it is too large, with an estimate of the memory that it needs.

The estimate is rough: its bare factors say how many copies of an array are counted, or how many
bytes for each entry. `known_ues` is the number of UEs whose channels one BS knows, and
`state_count` the number of joint states that are evaluated.
"""

from typing import Literal

from fiveshades.assembly.methods import features_of
from fiveshades.basics import InputError
from fiveshades.model import Feature, require_together
from fiveshades.model.evaluation import parse_states
from fiveshades.model.precoding import PRECODERS
from fiveshades.model.radio import Network
from fiveshades.scenario import Scenario, network_of, ues_by_operator
from fiveshades.storage import machine_memory_bytes

Mode = Literal["run", "explain", "export", "testbed"]

MAX_UES_PER_OPERATOR = 2000  # if every BS knows them all, the correlations grow with their square
MAX_UES_WITHIN_REACH = 20_000
_SECTORS_IN_REACH = 60  # the most whose UEs a BS knows, under a limited reach in a dense city
_BASE_BYTES = 3e8  # the interpreter, the libraries and the paths
_SERVICES_BYTES = 1e9  # the testbed's further processes
_COMPLEX_BYTES = 8


def _bs_channel_bytes(network: Network, known_ues: float) -> float:
    """Return the size of the channels from the largest array to the UEs that its BS knows."""
    return _COMPLEX_BYTES * known_ues * network.prbs * network.most_antennas


def _solver_bytes(network: Network, ues: list[int], known_ues: float, state_count: int) -> float:
    """Return what one BS's precoder holds while it solves. `ues` is by operator."""
    matrix_bytes = _COMPLEX_BYTES * network.most_antennas**2
    if PRECODERS[network.precoder].per_prb:
        return 16 * network.prbs * known_ues**2 + 3 * _bs_channel_bytes(network, known_ues)
    if network.has_sketches:
        return matrix_bytes * 30 + 48 * (2 * known_ues) ** 2
    # The exact engine is counted with one matrix for each pattern. An operator is taken to have 0.7
    # patterns for each UE, but no more than the larger of `state_count` and 128.
    patterns = sum(min(0.7 * count, max(state_count, 128)) for count in ues)
    return matrix_bytes * (30 + patterns)


def _thread_bytes(network: Network, ues: list[int], known_ues: float, state_count: int) -> float:
    """Return what a thread holds for one BS: copies of its channels, its solver and its beams."""
    channels = (4 + 2 * network.ue_antennas) * _bs_channel_bytes(network, known_ues)
    streams = network.layers * network.ue_streams
    beams = 24 * state_count * streams * network.most_subbands * network.most_antennas
    return channels + _solver_bytes(network, ues, known_ues, state_count) + beams


def _sample_count(network: Network, ue_count: int, state_count: int) -> float:
    """Return about how many samples a job has: one for each scheduled UE in each state."""
    streams = min(ue_count, len(network.bs_names) * network.layers)
    return state_count * streams * 0.8


def _sample_bytes(network: Network, samples: float, jobs: int, busy_threads: float) -> float:
    """Return the size of all jobs' signal and interference samples, with those being added.

    A job is one policy that is evaluated on the drop. `busy_threads` is the number of threads that
    are taken to add their BS's interference at the same time.
    """
    scalar_bytes = 8 * network.prbs * samples
    # With several antennas, a UE's interference is a covariance and each of its streams a vector.
    covariance = network.ue_antennas**2
    held = covariance + max(2, network.ue_streams) * network.ue_antennas
    return scalar_bytes * jobs * (1 + held + busy_threads * covariance)


def _breakdown_bytes(network: Network, samples: float, known_share: float, jobs: int) -> float:
    """Return the size of each BS's INR at the samples in its reach, and of one job's capacities."""
    return samples * (4 * len(network.bs_names) * known_share * jobs + 40 * network.prbs)


def _mode_bytes(network: Network, mode: Mode, known_ues: float) -> float:
    """Return the bytes that a mode needs beyond `run`, which never holds all channels at once."""
    bs_count = len(network.bs_names)
    if mode in ("run", "explain"):
        return 0
    if mode == "export":
        return (1 + network.ue_antennas) * (bs_count * _bs_channel_bytes(network, known_ues))
    antennas = sum(map(network.antennas_at, range(bs_count)))
    channels = _COMPLEX_BYTES * known_ues * network.prbs * antennas
    # The fast engine keeps a low-rank part of each link, counted as an eighth of its size, and
    # residual covariances. `turns` is each operator's UEs per sector over the layers, rounded up.
    if network.has_sketches:
        channels = channels / 8 + 4 * bs_count * sum(network.turns) * network.most_antennas**2
    return _SERVICES_BYTES + (3 + network.ue_antennas) * channels


def needed_bytes(scenario: Scenario, mode: Mode, states: str, jobs: int, threads: int) -> float:
    """Return an estimate of one process's peak memory. The manual compares it with measurements."""
    network = network_of(scenario)
    ues = ues_by_operator(scenario)
    _, state_count = parse_states(states)
    known_share: float = 1
    if scenario.reach.is_limited:
        known_share = min(_SECTORS_IN_REACH / len(network.bs_names), 1)
    known_ues = known_share * sum(ues)
    peak = _BASE_BYTES + threads * _thread_bytes(network, ues, known_ues, state_count)
    samples = _sample_count(network, sum(ues), state_count)
    peak += _sample_bytes(network, samples, jobs, max(known_share * threads, 1))
    if mode in ("explain", "testbed"):
        peak += _breakdown_bytes(network, samples, known_share, jobs)
    return peak + _mode_bytes(network, mode, known_ues)


def check_memory(total_bytes: float, advice: str) -> None:
    """Raise `InputError`, with advice on what to lower, unless the machine has so much memory."""
    available_bytes = machine_memory_bytes()
    if total_bytes > available_bytes:
        raise InputError(
            f"This needs about {total_bytes / 1e9:.0f} GB of memory, and the machine has "
            f"{available_bytes / 1e9:.0f} GB. {advice}"
        )


def check_has_all_links(scenario: Scenario) -> None:
    """Raise `InputError` unless the scenario has every link, as the arrays of a drop need."""
    require_together(features_of(scenario) | {Feature.ARRAYS})


def _check_ue_count(scenario: Scenario) -> None:
    """Raise `InputError` if an operator has more UEs than the scheduler takes."""
    limit = MAX_UES_WITHIN_REACH if scenario.reach.is_limited else MAX_UES_PER_OPERATOR
    most_ues = max(ues_by_operator(scenario))
    if most_ues > limit:
        for_city = "" if scenario.reach.is_limited else " For a city, set reach.min_snr_db."
        raise InputError(
            f"An operator has {most_ues:,} UEs, and the scheduler takes at most {limit:,}: lower "
            f"ues.per_sector, or use fewer sites.{for_city}"
        )


def check_size(
    scenario: Scenario, mode: Mode, states: str, jobs: int, threads: int, processes: int = 1
) -> None:
    """Raise `InputError` for a scenario with too many UEs, or one that would not fit in memory.

    `states` names the joint states, such as `sample:200`. `jobs` is the number of policies that one
    process evaluates together, on `threads` threads.
    """
    if mode == "export":
        check_has_all_links(scenario)
    _check_ue_count(scenario)
    advice = "Use fewer antennas, UEs, simulated PRBs or joint states."
    if processes > 1:
        advice += " Or use fewer --cores."
    if mode in ("export", "testbed"):
        advice += " `run` needs far less."
    check_memory(processes * needed_bytes(scenario, mode, states, jobs, threads), advice)
