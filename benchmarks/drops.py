"""Results on many drops, kept in a folder so that a measurement can be interrupted."""

import gzip
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.model.evaluation import DEFAULT_STATES, Result
from fiveshades.model.sharing import Policy, describe, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import Scenario, digest, fingerprint, load_scenario, with_settings
from fiveshades.simulation import Job, Simulation
from fiveshades.study.sweep.analysis import Estimate, resamples


@dataclass(frozen=True)
class Row:
    """A policy with the most UEs that a BS serves at once."""

    shade: str
    options: dict[str, Any] = field(default_factory=dict)
    layers: int = 4
    mu: float | None = None

    @property
    def policy(self) -> Policy:
        """The row's policy."""
        return make_policy(self.shade, self.mu, options=self.options)

    @property
    def title(self) -> str:
        """The row's name in a table."""
        weight = "" if self.mu is None else f"mu {self.mu:g}"
        parts = [self.shade, describe(self.policy.options), weight, f"L = {self.layers}"]
        return ", ".join(filter(None, parts))


class Drops:
    """One scenario on some seeds. Empty the folder after you change the model."""

    def __init__(
        self,
        folder: Path,
        name: str,
        settings: dict[str, Any],
        seeds: Sequence[int],
        states: str = DEFAULT_STATES,
    ) -> None:
        self._scenario = with_settings(load_scenario(name), settings)
        self._folder = folder
        self._seeds = seeds
        self._states = states
        folder.mkdir(parents=True, exist_ok=True)

    def _scenario_of(self, row: Row) -> Scenario:
        return with_settings(self._scenario, {"scheduler.layers": row.layers})

    def _path(self, row: Row, seed: int) -> Path:
        key = digest([fingerprint(self._scenario_of(row)), row.title, seed, self._states])
        return self._folder / f"{key}.json.gz"

    def _compute(self, rows: Sequence[Row], seed: int) -> None:
        """Compute rows of equal layers together, as they share the drop's channels."""
        scenario = self._scenario_of(rows[0])
        world = make_drop_generator(scenario, open_source(scenario))
        jobs = [Job(row.policy, self._states) for row in rows]
        outcomes = Simulation(scenario, world.drop(seed)).evaluate(jobs)
        for row, outcome in zip(rows, outcomes, strict=True):
            unfinished = self._path(row, seed).with_suffix(".partial")
            unfinished.write_bytes(gzip.compress(outcome.result.model_dump_json().encode()))
            unfinished.replace(self._path(row, seed))

    def results(self, rows: Sequence[Row]) -> list[list[Result]]:
        """Return the results by row and drop, after computing those that the folder lacks."""
        for seed in self._seeds:
            missing = [row for row in rows if not self._path(row, seed).exists()]
            for layers in sorted({row.layers for row in missing}):
                self._compute([row for row in missing if row.layers == layers], seed)
        return [[self._read(row, seed) for seed in self._seeds] for row in rows]

    def _read(self, row: Row, seed: int) -> Result:
        return Result.model_validate_json(gzip.decompress(self._path(row, seed).read_bytes()))


def pooled(by_drop: Sequence[Any], figure: Callable[[np.ndarray], float]) -> Estimate:
    """Return a figure of all drops' values, and of each resample of the drops."""
    picks = (np.repeat(np.arange(len(by_drop)), counts) for counts in resamples(len(by_drop)))
    return Estimate(np.array([figure(np.hstack([by_drop[n] for n in pick])) for pick in picks]))


def rates_mbps(results: Sequence[Result], operator: str | None = None) -> list[list[float]]:
    """Return the rates of one operator's UEs, or of all, by drop."""
    return [[ue.rate_mbps for ue in r.ues if operator in (None, ue.operator)] for r in results]
