"""Refusing a scenario at once if it cannot fit, with what it would need."""

from typing import Literal

from fiveshades.basics import InputError
from fiveshades.model.evaluation import parse_states
from fiveshades.model.precoding import PRECODERS
from fiveshades.scenario.layout import network_of, stations
from fiveshades.scenario.schema import Scenario
from fiveshades.storage import machine_memory_bytes

MAX_UES_PER_OPERATOR = 2000  # if every BS knows them all, the correlations grow with their square
MAX_UES_WITHIN_REACH = 20_000
_SECTORS_HEARD = 60  # whose UEs a BS knows at most, under a limited reach in a dense city
Mode = Literal["run", "export", "testbed"]


def _ues_by_operator(scenario: Scenario) -> list[int]:
    every = stations(scenario)
    return [sum(s.ues for s in every if s.operator == o) for o in range(len(scenario.operators))]


def needed_bytes(scenario: Scenario, mode: Mode, states: str, jobs: int, threads: int) -> float:
    """An estimate of the peak memory. docs/performance.md compares it with measurements."""
    network = network_of(scenario)
    loads = _ues_by_operator(scenario)
    count = parse_states(states)[1]
    all_stations, antennas = len(network.bs_names), network.most_antennas
    heard = min(_SECTORS_HEARD / all_stations, 1) if scenario.reach.is_limited else 1
    ues = heard * sum(loads)  # that a BS knows
    links_of_bs = 8 * ues * network.prbs * antennas
    if PRECODERS[network.precoder].per_prb:
        solver = 16 * network.prbs * ues**2 + 3 * links_of_bs
    elif network.engine == "fast":
        solver = 8 * antennas**2 * 30 + 48 * (2 * ues) ** 2
    else:
        solver = 8 * antennas**2 * (30 + sum(min(0.7 * k, max(count, 128)) for k in loads))
    beams = 24 * count * scenario.scheduler.layers * network.most_subbands * antennas
    streams = min(sum(loads), all_stations * scenario.scheduler.layers)
    samples = 8 * network.prbs * count * streams * 0.8
    # With several antennas, a UE's interference is a covariance and its signal a vector.
    n = network.ue_antennas
    held, in_flight = n**2 + 2 * n, n**2
    peak = 3e8 + threads * ((4 + 2 * n) * links_of_bs + solver + beams)
    peak += samples * jobs * (1 + held + max(heard * threads, 1) * in_flight)
    links = 8 * ues * network.prbs * sum(map(network.antennas_at, range(all_stations)))
    if network.engine == "fast":  # a few rows of each link, and the groups' rests
        links = links / 8 + 4 * all_stations * sum(network.turns) * antennas**2
    padded = all_stations * links_of_bs
    return peak + {"run": 0, "export": (1 + n) * padded, "testbed": 1e9 + (3 + n) * links}[mode]


def check_whole(scenario: Scenario) -> None:
    """Raise `InputError` unless the scenario has every link, as arrays of them need."""
    if scenario.reach.is_limited:
        raise InputError(
            "Arrays of a drop hold every link, and a limited reach leaves links out: set "
            "reach.min_snr_db and reach.radius_m to null."
        )


def check_size(
    scenario: Scenario, mode: Mode, states: str, jobs: int, threads: int, processes: int = 1
) -> None:
    """Raise `InputError` for a scenario past the limits."""
    if mode == "export":
        check_whole(scenario)
    limited = scenario.reach.is_limited
    limit = MAX_UES_WITHIN_REACH if limited else MAX_UES_PER_OPERATOR
    if (most := max(_ues_by_operator(scenario))) > limit:
        other = " For a city, set reach.min_snr_db." * (not limited)
        raise InputError(
            f"An operator has {most:,} UEs, and the scheduler takes at most {limit:,}: lower "
            f"ues.per_sector, or use fewer sites.{other}"
        )
    need = processes * needed_bytes(scenario, mode, states, jobs, threads)
    have = machine_memory_bytes()
    if need > have:
        other = " Or use fewer --cores." * (processes > 1) + " `run` needs far less." * (
            mode != "run"
        )
        raise InputError(
            f"This needs about {need / 1e9:.0f} GB of memory, and the machine has "
            f"{have / 1e9:.0f} GB. Use fewer antennas, UEs, simulated PRBs or joint states.{other}"
        )
