"""A drop as arrays, for other tools."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from fiveshades.basics import Complexes, InputError, ordered_map
from fiveshades.model.radio import Network, Reports, frame_grid
from fiveshades.oracle import Channels
from fiveshades.scenario import (
    ChannelFile,
    Protection,
    Scenario,
    Uma,
    conditions_of,
    dump_scenario,
    is_channel_file,
    without,
)
from fiveshades.simulation.jobs import Simulation
from fiveshades.storage import replacing
from fiveshades.storage.channel_files import (
    AXIS_NAMES,
    EXPORT_VERSION,
    HELD_CONDITIONS,
    read_contents,
)

_MAT_VARIABLE_BYTES = 2**31  # the limit of MATLAB's format 5


def link_shapes(network: Network) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the shapes of one link's channel and of its estimate, both [prb, antenna].

    If UEs have several antennas, the channel has a last axis for them.
    """
    estimate_shape = (network.prbs, network.most_antennas)
    if network.ue_antennas == 1:
        return estimate_shape, estimate_shape
    return (*estimate_shape, network.ue_antennas), estimate_shape


def padded_links(network: Network, channels: Channels, bs: int) -> tuple[Complexes, Complexes]:
    """Return a BS's channels and estimates in the `link_shapes`, with zeros after its antennas."""
    channel, estimate = channels.links(bs, slice(None))
    if network.ue_antennas > 1:
        by_antenna = channel.reshape(len(channel), network.ue_antennas, network.prbs, -1)
        channel = np.moveaxis(by_antenna, 1, -1)
    lacking = network.most_antennas - network.antennas_at(bs)
    widths = [(0, 0), (0, 0), (0, lacking), (0, 0)]  # [ue, prb, antenna, UE antenna]
    return np.pad(channel, widths[: channel.ndim]), np.pad(estimate, widths[: estimate.ndim])


def _all_links(simulation: Simulation) -> tuple[Complexes, Complexes]:
    """Return the `padded_links` of all BSs: [bs, ue, ...]."""
    network = simulation.network
    stations = range(len(network.bs_names))
    channel, estimate = (
        np.empty((len(stations), len(simulation.drop.serving_bs), *shape), dtype=np.complex64)
        for shape in link_shapes(network)
    )
    by_bs = ordered_map(partial(padded_links, network, simulation.channels), stations, None)
    for bs, links in enumerate(by_bs):
        channel[bs], estimate[bs] = links
    return channel, estimate


def _exported_scenario(simulation: Simulation) -> Scenario:
    """Return the scenario under which a run on the arrays repeats this drop."""
    # The arrays are in our own order and scale, however a file that they came from was read.
    axes = ",".join(AXIS_NAMES[:5]) if simulation.network.ue_antennas > 1 else None
    # A run on the arrays must not apply the field conditions that they already hold.
    scenario = without(simulation.scenario, HELD_CONDITIONS)
    held = {
        "channels": ChannelFile(axes=axes),
        "ues": scenario.ues.model_copy(update={"polarizations": 1}),
        "uma": Uma(),
        "incumbents": (),
        "protection": Protection(),
    }
    return scenario.model_copy(update=held)


def drop_arrays(simulation: Simulation) -> dict[str, Any]:
    """Return the arrays of an exported drop, by their names in the file."""
    network = simulation.network
    drop = simulation.drop
    channel, estimate = _all_links(simulation)
    held = _held_conditions(simulation.scenario)
    antennas = np.array([network.antennas_at(bs) for bs in range(len(network.bs_names))])
    # A drop that needs nothing of the later formats is marked as version 1.
    is_first_format = not held and network.ue_antennas == 1 and len(set(antennas)) == 1
    arrays = {
        "version": 1 if is_first_format else EXPORT_VERSION,
        "scenario": dump_scenario(_exported_scenario(simulation)),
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
    if network.has_reports:
        reports = [simulation.reports(operator, False) for operator in network.operators]
        columns = vars(Reports.joined(reports))
        arrays |= {f"report_{name}": column for name, column in columns.items()}
    for operator, schedule in enumerate(simulation.schedules):
        arrays[f"patterns_{operator}"] = schedule.patterns
        arrays[f"shares_{operator}"] = schedule.shares
        arrays[f"grid_{operator}"] = frame_grid(
            schedule.shares, network.tdd, simulation.scenario.radio.prbs
        )
    return arrays


def _held_conditions(scenario: Scenario) -> list[str]:
    """Return the field conditions in the arrays: the scenario's, and its channel file's."""
    source = scenario.scene.source
    earlier = read_contents(Path(source)).conditions if is_channel_file(source) else ()
    applied = {*conditions_of(scenario), *earlier}
    return [name for name in HELD_CONDITIONS if name in applied]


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
        elif arrays["channel"].nbytes < _MAT_VARIABLE_BYTES:
            scipy.io.savemat(file, arrays)
        else:
            raise InputError("A variable in a .mat file holds at most 2 GB: export to .npz.")
