"""The check that keeps a study's cells from outliving the plug-ins that computed them.

A plug-in may read weights, import modules or ask a server, and no checksum covers all of that. So
each run tries the plug-ins on one drop, and compares the rates with those of the run before.
"""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from fiveshades.basics import InputError, Record
from fiveshades.model.sharing import Shade
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario
from fiveshades.storage import replacing
from fiveshades.study.sweep.cells import BaseGrid
from fiveshades.study.sweep.folder import StudyFolder
from fiveshades.study.sweep.snapshot_cells import DropSetup, SnapshotCell, SnapshotTask
from fiveshades.study.sweep.workers import Executor

FORMAT_VERSION = 1
_TRIAL_FILE = "plugin-trial.json"
_TRIALS_FOLDER = "plugin-trials"  # of a study with several scenarios, each of which has a key
_TRIAL_STATES = "sample:10"
_TOLERANCE = 1e-3  # relative and in Mbit/s: more than another machine's rounding


class PluginCheck(Record):
    """What the plug-ins gave on one drop, when the study's cells were computed."""

    version: int = FORMAT_VERSION
    seed: int
    layers: int
    rates_mbps: dict[Shade, list[float]]
    has_older_cells: bool
    """Whether the folder had cells before its first trial, as those of earlier releases do."""


def check_plugins(
    scenario: Scenario,
    grid: BaseGrid,
    layers: int,
    folder: StudyFolder,
    source: Source,
    executor: Executor,
    scenario_key: str = "",
) -> None:
    """Set the folder's cells aside if a plug-in now gives other rates, or say that they stay.

    A folder's first trial has the grid's first seed and so many layers. Later ones repeat it.
    A scenario with a key has a trial of its own, which concerns only the cells with that key.
    """
    if not (scenario.scheduler.plugin or scenario.precoder.plugin):
        return
    name = f"{_TRIALS_FOLDER}/{scenario_key}.json" if scenario_key else _TRIAL_FILE
    trial_file = folder.path / name
    had_cells = folder.has_cells(scenario_key)
    trial = _stored_trial(trial_file) or PluginCheck(
        seed=grid.first_seed, layers=layers, rates_mbps={}, has_older_cells=had_cells
    )
    shades: list[Shade] = sorted({"S0", *grid.shades, *trial.rates_mbps})
    rates_mbps = _trial_rates_mbps(scenario, trial, shades, source, executor)
    if had_cells:
        _keep_or_set_aside(folder, trial, rates_mbps, scenario_key)
    keeps_cells = folder.has_cells(scenario_key)
    # While the cells are kept, so are the rates of the trial that they were first checked by. Else
    # many small changes, each within the tolerance, could add up unseen.
    if keeps_cells:
        rates_mbps |= trial.rates_mbps
    has_older_cells = trial.has_older_cells and keeps_cells
    trial = trial.model_copy(update={"rates_mbps": rates_mbps, "has_older_cells": has_older_cells})
    with replacing(trial_file) as file:
        file.write(trial.model_dump_json().encode())


def _stored_trial(file: Path) -> PluginCheck | None:
    try:
        return PluginCheck.model_validate_json(file.read_bytes()) if file.exists() else None
    except (OSError, ValidationError) as error:
        raise InputError(f"{file} is damaged, or is not a study's: move it away.") from error


def _trial_rates_mbps(
    scenario: Scenario,
    trial: PluginCheck,
    shades: Sequence[Shade],
    source: Source,
    executor: Executor,
) -> dict[Shade, list[float]]:
    """Return each UE's rate in each shade on the trial's drop, with the plug-ins as they are."""
    setup = DropSetup(trial.seed, trial.layers, scenario.precoder.kind)
    cells = [SnapshotCell(setup, shade, None, _TRIAL_STATES) for shade in shades]
    with closing(executor([SnapshotTask(scenario, cells)], source, lambda _: None)) as finished:
        ((_, snapshots),) = finished
    return {data.result.shade: [ue.rate_mbps for ue in data.result.ues] for data in snapshots}


def _keep_or_set_aside(
    folder: StudyFolder, trial: PluginCheck, rates_mbps: dict[Shade, list[float]], scenario_key: str
) -> None:
    if not all(_are_close(before, rates_mbps[shade]) for shade, before in trial.rates_mbps.items()):
        place = folder.set_cells_aside(scenario_key)
        folder.notes.append(
            "A plug-in gives other rates than when this study's cells were computed: a file that "
            "it reads or a module that it imports has changed, or it is not deterministic. All its "
            f"cells were computed again, and the earlier ones are in {place}."
        )
    elif trial.has_older_cells:
        folder.warnings.append(
            "Cells of a plug-in were reused, and the folder does not record what it gave when "
            "they were computed. If a file that it reads or a module that it imports has changed "
            "since, they are out of date: start another folder."
        )
    else:
        folder.notes.append(
            f"Cells of a plug-in were reused, since it still gives the same rates on the drop of "
            f"seed {trial.seed}. If it has changed for other inputs only, start another folder."
        )


def _are_close(before_mbps: list[float], now_mbps: list[float]) -> bool:
    if len(before_mbps) != len(now_mbps):
        return False
    return np.allclose(before_mbps, now_mbps, rtol=_TOLERANCE, atol=_TOLERANCE)
