"""The cells that are snapshots, as `run` computes them: their names, their data and their tasks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Record, decibels, weighted_quantiles
from fiveshades.model.evaluation import RATIOS, Result, parse_states
from fiveshades.model.incumbents import Remedy
from fiveshades.model.precoding import PrecoderKind
from fiveshades.model.sharing import (
    PAPER,
    Options,
    Policy,
    Shade,
    describe,
    make_policy,
    options_in,
)
from fiveshades.oracle import Source, make_drop_generator
from fiveshades.scenario import Scenario, digest, with_settings
from fiveshades.simulation import Job, Outcome, Simulation, with_remedies
from fiveshades.study.sweep.cells import TaskProgress
from fiveshades.study.sweep.provenance import software_versions

FORMAT_VERSION = 1  # of a cell's file
_STORED_LEVELS = (np.arange(500) + 0.5) / 500  # the probabilities of a cell's stored quantiles
# These are rough costs in beam solves per BS, from which the progress bar estimates the time left.
_COST_OF_DROP = 250
_COST_OF_CELL = 80  # but S4 solves once for each joint state
_PER_PRB_FACTOR = 8


def method_label(shade: str, options: Options) -> str:
    """Return a shade with its options, such as `S3, robust`."""
    return ", ".join(filter(None, [shade, describe(options)]))


def split_band_options(methods: Iterable[Options]) -> list[Options]:
    """Return those of each method's options that S0 has, without and with own nulls."""
    on_split_band = (
        options_in("S0", method).model_copy(update={"own_nulls": own_nulls})
        for method in methods
        for own_nulls in (False, True)
    )
    return list(dict.fromkeys(on_split_band))


@dataclass(frozen=True)
class Configuration:
    """A way to run the networks: a shade with its options, its mu and its layers."""

    shade: Shade
    options: Options
    mu: float | None
    layers: int

    @property
    def method(self) -> str:
        """Return the shade with its options alone, such as `S3, robust`."""
        return method_label(self.shade, self.options)

    @property
    def name(self) -> str:
        """Return the whole name, such as `S0, own nulls, mu 3, L = 4`."""
        mu = "" if self.mu is None else f", mu {self.mu:g}"
        return f"{self.method}{mu}, L = {self.layers}"


@dataclass(frozen=True)
class DropSetup:
    """What snapshots must have in common to be computed together."""

    seed: int
    layers: int
    precoder: PrecoderKind
    sounding_noise_db: float = 0.0  # above the scenario's
    scenario_fingerprint: str = ""  # empty for the study's own scenario


class SnapshotData(Record):
    """A snapshot's file: its result, with enough of its samples to pool them over drops."""

    version: int = FORMAT_VERSION
    software: dict[str, str]
    result: Result
    sample_weight: float
    """The expected number of scheduled UEs."""
    quantiles_db: dict[str, list[float]]
    """The quantiles of sinr, snr and inr, at the midpoints of equal steps of probability."""


@dataclass(frozen=True)
class SnapshotCell:
    """One policy on one drop, evaluated over some joint states."""

    setup: DropSetup
    shade: Shade
    mu: float | None
    states: str
    options: Options = PAPER
    remedy: Remedy | None = None  # for the incumbents, in place of `protect`
    xi: float | None = None  # if it does not follow mu as the shade has it

    data_type = SnapshotData

    @property
    def policy(self) -> Policy:
        """Return the cell's policy."""
        return make_policy(self.shade, self.mu, self.xi, self.options)

    @property
    def name(self) -> str:
        """Return the name of the cell's file, which must stay that of earlier releases."""
        setup = self.setup
        parts = [f"seed{setup.seed}", f"L{setup.layers}", self.shade]
        if self.mu is not None:
            parts.append(f"mu{float(self.mu)!r}")
        if self.xi is not None:
            parts.append(f"xi{float(self.xi)!r}")
        parts += [self.states.replace(":", ""), setup.precoder, f"{setup.sounding_noise_db:+g}dB"]
        changed_options = self.options.model_dump(exclude_defaults=True)
        if changed_options:
            parts.append(digest(changed_options))
        if setup.scenario_fingerprint:
            parts.append(f"in{setup.scenario_fingerprint}")
        if self.remedy:
            parts.append(self.remedy)
        return "_".join(parts)


@dataclass(frozen=True)
class SnapshotTask:
    """Cells of one setup, which share their channels, schedules and covariance sums."""

    scenario: Scenario
    cells: Sequence[SnapshotCell]

    @property
    def cost(self) -> float:
        """Return the task's rough computing time, in beam solves per BS."""
        solves = sum(
            parse_states(cell.states)[1] if cell.shade == "S4" else _COST_OF_CELL
            for cell in self.cells
        )
        if self.cells[0].setup.precoder == "per-prb":
            solves *= _PER_PRB_FACTOR
        return _COST_OF_DROP + solves

    def compute(
        self, source: Source, threads: int, progress: TaskProgress | None
    ) -> list[SnapshotData]:
        """Return the data of the task's cells."""
        setup = self.cells[0].setup
        scenario = _with_setup(self.scenario, setup)
        channels = make_drop_generator(scenario, source).drop(setup.seed)
        simulation = Simulation(scenario, channels, threads)
        jobs = [Job(cell.policy, cell.states) for cell in self.cells]
        jobs = with_remedies(simulation, jobs, [cell.remedy for cell in self.cells])
        return [_data_of(outcome) for outcome in simulation.evaluate(jobs, progress)]


def snapshot_tasks(scenario: Scenario, cells: Iterable[SnapshotCell]) -> list[SnapshotTask]:
    """Return a task for each setup among the cells."""
    by_setup: dict[DropSetup, list[SnapshotCell]] = {}
    for cell in cells:
        by_setup.setdefault(cell.setup, []).append(cell)
    return [SnapshotTask(scenario, group) for group in by_setup.values()]


def _with_setup(scenario: Scenario, setup: DropSetup) -> Scenario:
    settings = {
        "scheduler.layers": setup.layers,
        "precoder.kind": setup.precoder,
        # None keeps the scenario's engine. The per-PRB precoder needs the exact one.
        "precoder.engine": None if setup.precoder == "long-term" else "exact",
        "sounding.power_mw": scenario.sounding.power_mw * 10 ** (-setup.sounding_noise_db / 10),
    }
    return with_settings(scenario, settings)


def _data_of(outcome: Outcome) -> SnapshotData:
    weight = outcome.measured.weight
    quantiles_db = {}
    for name in RATIOS:
        quantiles = weighted_quantiles(getattr(outcome.measured, name), weight, _STORED_LEVELS)
        quantiles_db[name] = decibels(quantiles).round(3).tolist()
    return SnapshotData(
        software=software_versions(),
        result=outcome.result,
        sample_weight=weight.sum(),
        quantiles_db=quantiles_db,
    )
