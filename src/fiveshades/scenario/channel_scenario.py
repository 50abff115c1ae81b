"""The scenario that a channel file stands for, and how a scenario reads one."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.scenario.layout import network_of, stations
from fiveshades.scenario.names import shown
from fiveshades.scenario.parsing import checked, parse_scenario
from fiveshades.scenario.scenes import CITY_ORIGINS_DEG, UMA, is_channel_file
from fiveshades.scenario.schema import FORMAT_VERSION, MAX_NAME_LENGTH, MAX_OPERATORS, Scenario
from fiveshades.scenario.sections import MAX_ARRAY_SIDE, MAX_COORDINATE_M, Radio
from fiveshades.storage.channel_files import (
    LAYOUTS,
    UNUSED_AXIS,
    ChannelFileContents,
    ChannelTensors,
    TensorSelection,
    axis_lengths,
    read_channels,
    read_contents,
)

# A change to one of these settings changes how the file's shape is divided.
_SHAPE_SETTINGS = {
    "channels.axes",
    "radio.prbs",
    "radio.array_rows",
    "radio.array_columns",
    "radio.polarizations",
    "radio.subarray_rows",
}
_AREA_MARGIN_M = 10  # around the UEs


def scenario_of_channels(path: Path) -> Scenario:
    """Return the scenario that `export` stored in a file, or else the defaults fitted to its shape.

    A mismatch with the file is not refused here, as --set may yet mend it. `tensors_of` checks.
    """
    contents = read_contents(path)
    if contents.scenario:
        content = parse_scenario(contents.scenario.encode(), path).model_dump()
        # A channel file is data: the code that its scenario names is not run.
        for section in ("scheduler", "precoder"):
            content[section]["plugin"] = None
    else:
        content = _default_content(path, contents)
    content["scene"]["source"] = str(path)
    most_ues = int(np.bincount(contents.serving_bs).max())
    content["ues"]["per_sector"] = max(most_ues, content["ues"].get("per_sector", 1))
    return checked(content)


def geometry_source(scenario: Scenario) -> str | None:
    """Return the scene that has a scenario's buildings, or None if none is known.

    That of a channel file is known if the file was exported from one of Sionna's cities.
    """
    source = scenario.scene.source
    if not is_channel_file(source):
        return None if source == UMA else source
    path = Path(source)
    stored = read_contents(path).scenario
    exported_from = parse_scenario(stored.encode(), path).scene.source if stored else None
    return exported_from if exported_from in CITY_ORIGINS_DEG else None


def _default_content(path: Path, contents: ChannelFileContents) -> dict[str, Any]:
    """Return a scenario's content with the file's operators, BSs and array, and a nominal site."""
    if contents.operator.max() >= MAX_OPERATORS:
        raise InputError(
            f"{path}: `operator` names over {MAX_OPERATORS} operators. It is one for each BS."
        )
    farthest_m = MAX_COORDINATE_M - _AREA_MARGIN_M
    position_m = contents.position_m.clip(-farthest_m, farthest_m)
    west, south, _ = position_m.min(axis=0) - _AREA_MARGIN_M
    east, north, _ = position_m.max(axis=0) + _AREA_MARGIN_M
    site = {"position_m": (0, 0, 0), "sectors": [{"azimuth_deg": 0}]}
    return {
        "version": FORMAT_VERSION,
        "name": path.stem[:MAX_NAME_LENGTH],
        "scene": {},
        "ues": {"x_m": (west, east), "y_m": (south, north)},
        # Naming the axes as changed makes the number of simulated PRBs follow the file.
        "radio": _fitted_radio(Radio().model_dump(), contents, None, {"channels.axes"}),
        "operators": [
            {"name": chr(ord("A") + operator), "sites": [site for _ in range(bs_count)]}
            for operator, bs_count in enumerate(np.bincount(contents.operator))
        ],
    }


def refit_radio(content: dict[str, Any], changed: Collection[str]) -> None:
    """Fit the array and the simulated PRBs to a channel file again, after settings have changed."""
    source = content["scene"]["source"]
    if not (_SHAPE_SETTINGS.intersection(changed) and is_channel_file(str(source))):
        return
    # The new band may have fewer PRBs than are simulated so far, which must not fail the check.
    valid = checked(content | {"radio": content["radio"] | {"simulated_prbs": 1}})
    radio = valid.radio.model_dump() | {"simulated_prbs": content["radio"]["simulated_prbs"]}
    if any(operator.array_rows or operator.array_columns for operator in valid.operators):
        # The file's antennas are then the largest array's, which need not be `radio`'s.
        changed = {*changed, "radio.array_rows", "radio.array_columns"}
    contents = read_contents(Path(source))
    content["radio"] = _fitted_radio(radio, contents, valid.channels.axes, changed)


def _fitted_radio(
    radio: dict[str, Any], contents: ChannelFileContents, axes: str | None, changed: Collection[str]
) -> dict[str, Any]:
    """Return the `radio` section fitted to a file's shape. The `changed` settings are kept."""
    try:
        lengths = axis_lengths(contents.shape, contents.axes(axes))
    except InputError:  # a later setting may still name the axes
        return radio
    fitted = {}
    if "channels.axes" in changed:
        fitted["simulated_prbs"] = lengths["prb"]
        # A file with more frequencies than the band has PRBs is taken to list subcarriers.
        if lengths["prb"] > radio["prbs"]:
            fitted["simulated_prbs"] = min(Radio().simulated_prbs, radio["prbs"])
    elif "radio.prbs" in changed:
        fitted["simulated_prbs"] = min(radio["simulated_prbs"], radio["prbs"])
    subarrays = max(lengths["antenna"] // radio["polarizations"], 1)  # the file lists chains
    if radio["array_rows"] * radio["array_columns"] != subarrays * radio["subarray_rows"]:
        fitted |= _fitted_array(radio, subarrays, changed)
    return radio | {key: value for key, value in fitted.items() if f"radio.{key}" not in changed}


def _fitted_array(
    radio: dict[str, Any], subarrays: int, changed: Collection[str]
) -> dict[str, int]:
    """Return the rows and columns of the squarest array that keeps a side which the user set."""
    if "radio.array_rows" in changed:
        rows = max(radio["array_rows"] // radio["subarray_rows"], 1)
    elif "radio.array_columns" in changed:
        rows = max(subarrays // radio["array_columns"], 1)
    else:
        rows = max(n for n in range(1, math.isqrt(subarrays) + 1) if subarrays % n == 0)
    columns = max(subarrays // rows, 1)
    rows *= radio["subarray_rows"]
    # Antennas that fit no array are more likely a misread axis, which `tensors_of` reports.
    return {"array_rows": min(rows, MAX_ARRAY_SIDE), "array_columns": min(columns, MAX_ARRAY_SIDE)}


def tensors_of(scenario: Scenario) -> ChannelTensors:
    """Return the channels in a scenario's file, or raise `InputError` if they do not fit it."""
    path = Path(scenario.scene.source)
    network = network_of(scenario)
    selection = TensorSelection(
        **scenario.channels.model_dump(), ue_antenna_count=scenario.ues.antennas
    )
    tensors = read_channels(path, selection)
    prbs, antennas = tensors.channel.shape[2:]
    if prbs < network.prbs or antennas != network.most_antennas:
        raise InputError(
            f"{path} is read as {prbs} frequencies and {antennas} antennas, which do not fit the "
            f"scenario's {network.prbs} simulated PRBs and {network.most_antennas} antennas. Check "
            "channels.axes, radio.simulated_prbs, radio.array_rows and radio.array_columns."
        )
    ues_by_bs = np.bincount(tensors.serving_bs, minlength=len(tensors.operator))
    if (
        not np.array_equal(tensors.operator, network.operator)
        or (ues_by_bs > [station.ues for station in stations(scenario)]).any()
    ):
        raise InputError(
            f"{path} has BSs and UEs that do not fit the scenario's. Make one that does with "
            "`fiveshades scenario new --channels`."
        )
    for bs, name in enumerate(network.bs_names):
        if tensors.by_ue_antenna[bs, ..., network.antennas_at(bs) :].any():
            raise InputError(
                f"{path} has channels from more than the {network.antennas_at(bs)} antennas that "
                f"the scenario gives {name}. Put a smaller array's antennas first and zeros after "
                "them, or check its operator's array_rows and array_columns."
            )
    return tensors


def _band_note(scenario: Scenario, frequencies: int) -> str:
    """Return a note on the band and the power that a file's frequencies stand for."""
    radio = scenario.radio
    used = ""
    if frequencies > radio.simulated_prbs:
        used = f", of which {radio.simulated_prbs} evenly spaced are used (radio.simulated_prbs),"
    powers_dbm = sorted({station.power_dbm for station in stations(scenario)})
    powers = " or ".join(f"{power_dbm:g}" for power_dbm in powers_dbm)
    return (
        f"Its {frequencies} frequencies{used} stand for a band of "
        f"{radio.prbs * radio.prb_hz / 1e6:.4g} MHz (radio.prbs={radio.prbs}, radio.prb_hz="
        f"{radio.prb_hz:.0f}), with {powers} dBm from a BS (radio.tx_power_dbm)."
    )


def channel_file_notes(scenario: Scenario) -> list[str]:
    """Return notes on what was assumed of a channel file, each with the setting that changes it.

    A scenario with any other source has none.
    """
    if not is_channel_file(scenario.scene.source):
        return []
    path = Path(scenario.scene.source)
    frequencies = tensors_of(scenario).channel.shape[2]
    contents = read_contents(path)
    axes = contents.axes(scenario.channels.axes)
    lengths = axis_lengths(contents.shape, axes) | {UNUSED_AXIS: 1}
    shape = ", ".join(f"{lengths[name]} {name}" for name in axes)
    notes = [
        f"Read the axes of {path.name} as [{shape}]; "
        f"--set channels.axes={','.join(axes)} names them.",
        _band_note(scenario, frequencies),
    ]
    if contents.scenario:  # an export brings its own settings
        return notes
    radio = scenario.radio
    in_turn = ", for one polarization after the other" if radio.polarizations > 1 else ""
    notes.append(
        f"Its antennas are taken as {radio.array_rows // radio.subarray_rows} rows by "
        f"{radio.array_columns} columns, counted down each column{in_turn} (radio.array_rows); the "
        "options and the live page use that."
    )
    if contents.unread:
        notes.append(
            f"Did not read its {shown(', '.join(contents.unread), 300)}. Power, noise, carrier and "
            "band come from the settings under `radio`."
        )
    if axes in LAYOUTS["deepmimo"] and scenario.channels.gain_db is None:
        notes.append(
            "Its values are taken as they are. DeepMIMO divides the power by its number of "
            "subcarriers: for 512, --set channels.gain_db=27.1 undoes that."
        )
    return notes
