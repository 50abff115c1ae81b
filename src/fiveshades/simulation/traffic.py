"""A scenario's traffic, for the UEs of one drop."""

import logging
from pathlib import Path

import numpy as np

from fiveshades.basics import Ints
from fiveshades.model.radio import Drop
from fiveshades.model.timeline import ConstantRate, Ftp3, Loads, Recorded, Setup, Traffic
from fiveshades.scenario import Scenario


def _loads(scenario: Scenario, setup: Setup, operator_of_ue: Ints) -> Loads:
    """Return the load of each UE from the start, and after each change."""
    settings = scenario.traffic
    names = np.array(setup.network.operator_names)
    first_mbps = [
        settings.load_mbps if operator.load_mbps is None else operator.load_mbps
        for operator in scenario.operators
    ]
    mbps = [np.array(first_mbps, dtype=float)]  # [change, operator]
    changes = sorted(settings.changes, key=lambda change: change.at_s)
    for change in changes:
        is_changed = (names == change.operator) | (change.operator is None)
        mbps.append(np.where(is_changed, change.load_mbps, mbps[-1]))
    first_step = np.array([0, *(setup.clocks.steps(change.at_s) for change in changes)])
    return Loads(first_step, np.array(mbps)[:, operator_of_ue] * 1e6 * setup.clocks.step_s)


def _recorded(table: Path, ue_column: str | None, setup: Setup, operator_of_ue: Ints) -> Recorded:
    """Return the files of a user's table of arrivals."""
    from fiveshades.importers.arrivals import read_arrivals

    names = setup.network.operator_names
    ues_by_operator = dict(zip(names, np.bincount(operator_of_ue).tolist(), strict=True))
    warn = logging.getLogger("fiveshades").warning
    time_s, ue, bits = read_arrivals(table, ues_by_operator, warn, ue_column)
    return Recorded(np.array(list(map(setup.clocks.steps, time_s.tolist()))), ue, bits)


def traffic_of(scenario: Scenario, setup: Setup, drop: Drop) -> Traffic | None:
    """Return what arrives for a drop's UEs, or None for full buffers."""
    settings = scenario.traffic
    operator_of_ue = setup.network.operator[drop.serving_bs]
    if settings.arrivals:
        return _recorded(Path(settings.arrivals), settings.ue_column, setup, operator_of_ue)
    if settings.model == "full":
        return None
    loads = _loads(scenario, setup, operator_of_ue)
    if settings.model == "constant":
        return ConstantRate(loads)
    return Ftp3(loads, 8 * settings.file_bytes, drop.seed)
