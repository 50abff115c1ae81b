"""A drop as arrays, for other tools."""

from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.model._schedule import resource_grid
from fiveshades.model._threads import ordered_map
from fiveshades.scenario._files import dump_scenario
from fiveshades.scenario._storage import replacing
from fiveshades.study._simulation import Simulation

FORMAT_VERSION = 1
_SLOTS = 20  # one 10 ms frame at 30 kHz


def drop_arrays(simulation: Simulation) -> dict[str, Any]:
    """The arrays that docs/channels.md lists."""
    network, drop = simulation.network, simulation.drop
    shape = (len(network.bs_names), len(drop.serving_bs), network.prbs, network.antennas)
    channel, estimate = np.empty((2, *shape), dtype=np.complex64)
    links = ordered_map(
        lambda bs: simulation.channels.links(bs, slice(None)), range(shape[0]), None
    )
    for bs, pair in enumerate(links):
        channel[bs], estimate[bs] = pair
    arrays = {
        "version": FORMAT_VERSION,
        "scenario": dump_scenario(simulation.scenario),
        "seed": drop.seed,
        "channel": channel,
        "estimate": estimate,
        "serving_bs": drop.serving_bs,
        "operator": network.operator,
        "ue_position_m": drop.position_m,
    }
    for operator, schedule in enumerate(simulation.schedules):
        arrays[f"patterns_{operator}"] = schedule.patterns
        arrays[f"shares_{operator}"] = schedule.shares
        arrays[f"grid_{operator}"] = resource_grid(
            schedule.shares, _SLOTS, simulation.scenario.radio.prbs
        )
    return arrays


def export_drop(simulation: Simulation, path: Path) -> None:
    """Write the arrays as a NumPy archive."""
    with replacing(path) as file:
        np.savez(file, **drop_arrays(simulation))
