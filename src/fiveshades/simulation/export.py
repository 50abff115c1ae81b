"""A drop as arrays, for other tools."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from fiveshades.basics import Complexes, InputError, ordered_map
from fiveshades.importers.channels import (
    FORMAT_VERSION,
    HELD_CONDITIONS,
    NAMES,
    ChannelFile,
    read_contents,
)
from fiveshades.model.radio import FRAME_SLOTS, Network, resource_grid
from fiveshades.oracle import Channels
from fiveshades.scenario import (
    Protection,
    Scenario,
    conditions_of,
    dump_scenario,
    is_channel_file,
    without,
)
from fiveshades.simulation.jobs import Simulation
from fiveshades.storage import replacing


def link_shapes(network: Network) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Of one link's channel and estimate. Only a UE with several antennas has an axis for them."""
    estimate = network.prbs, network.most_antennas
    return (*estimate, *[network.ue_antennas] * (network.ue_antennas > 1)), estimate


def padded_links(network: Network, channels: Channels, bs: int) -> tuple[Complexes, Complexes]:
    """One BS's channels and estimates in the `link_shapes`, with zeros after its own antennas."""
    channel, estimate = channels.links(bs, slice(None))
    if network.ue_antennas > 1:
        by_antenna = channel.reshape(len(channel), network.ue_antennas, network.prbs, -1)
        channel = np.moveaxis(by_antenna, 1, -1)
    lacking = network.most_antennas - network.antennas_at(bs)

    def padded(links: Complexes) -> Complexes:
        return np.pad(links, [(0, lacking * (axis == 2)) for axis in range(links.ndim)])

    return padded(channel), padded(estimate)


def drop_arrays(simulation: Simulation) -> dict[str, Any]:
    """The arrays that docs/channels.md lists."""
    network, drop = simulation.network, simulation.drop
    stations = range(len(network.bs_names))
    channel, estimate = (
        np.empty((len(stations), len(drop.serving_bs), *shape), dtype=np.complex64)
        for shape in link_shapes(network)
    )
    links = ordered_map(partial(padded_links, network, simulation.channels), stations, None)
    for bs, pair in enumerate(links):
        channel[bs], estimate[bs] = pair
    # The arrays are in our own order and scale, however a file that they came from was read.
    reading = ChannelFile(axes=",".join(NAMES[:5]) if network.ue_antennas > 1 else None)
    # And a run on them must not apply a second time what they hold.
    scenario = without(simulation.scenario, HELD_CONDITIONS).model_copy(
        update={"channels": reading, "incumbents": (), "protection": Protection()}
    )
    held = _held_conditions(simulation.scenario)
    antennas = np.array([network.antennas_at(bs) for bs in stations])
    is_first_format = not held and network.ue_antennas == 1 and len(set(antennas)) == 1
    arrays = {
        "version": 1 if is_first_format else FORMAT_VERSION,
        "scenario": dump_scenario(scenario),
        "seed": drop.seed,
        "channel": channel,
        "estimate": estimate,
        "serving_bs": drop.serving_bs,
        "operator": network.operator,
        "antennas": antennas,
        "ue_position_m": drop.position_m,
    }
    if held:
        arrays["conditions"] = ",".join(held)
    for operator, schedule in enumerate(simulation.schedules):
        arrays[f"patterns_{operator}"] = schedule.patterns
        arrays[f"shares_{operator}"] = schedule.shares
        arrays[f"grid_{operator}"] = resource_grid(
            schedule.shares, FRAME_SLOTS, simulation.scenario.radio.prbs
        )
    return arrays


def _held_conditions(scenario: Scenario) -> list[str]:
    """The scenario's own, and those of an earlier export that it runs on."""
    on, source = conditions_of(scenario), scenario.scene.source
    earlier = read_contents(Path(source)).conditions if is_channel_file(source) else ()
    return [name for name in HELD_CONDITIONS if name in (*on, *earlier)]


def check_export_name(path: Path) -> None:
    """Raise `InputError` for a name that could not be read back."""
    if not is_channel_file(path.name):
        raise InputError(
            f"Cannot export to {path}: end its name in .npz for NumPy, or .mat for MATLAB."
        )


def export_drop(simulation: Simulation, path: Path) -> None:
    """Write the arrays as a NumPy archive, or as a MATLAB file if the name ends in .mat."""
    check_export_name(path)
    with replacing(path) as file:
        arrays = drop_arrays(simulation)
        if path.suffix.lower() != ".mat":
            np.savez(file, **arrays)
        elif arrays["channel"].nbytes < 2**31:
            scipy.io.savemat(file, arrays)
        else:
            raise InputError("A variable in a .mat file holds at most 2 GB: export to .npz.")
