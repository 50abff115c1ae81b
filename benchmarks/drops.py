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
class Variant:
    """A row of a table: a policy, and the most UEs that a BS serves at once."""

    shade: str
    options: dict[str, Any] = field(default_factory=dict)
    layers: int = 4
    mu: float | None = None

    @property
    def policy(self) -> Policy:
        """Return the policy, without the layers."""
        return make_policy(self.shade, self.mu, options=self.options)

    @property
    def title(self) -> str:
        """Return the variant's name in a table."""
        weight = "" if self.mu is None else f"mu {self.mu:g}"
        parts = [self.shade, describe(self.policy.options), weight, f"L = {self.layers}"]
        return ", ".join(filter(None, parts))


class DropResults:
    """The results of one scenario on some seeds. Empty the folder after you change the model."""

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

    def _scenario_of(self, variant: Variant) -> Scenario:
        return with_settings(self._scenario, {"scheduler.layers": variant.layers})

    def _path(self, variant: Variant, seed: int) -> Path:
        key = digest([fingerprint(self._scenario_of(variant)), variant.title, seed, self._states])
        return self._folder / f"{key}.json.gz"

    def _compute(self, variants: Sequence[Variant], seed: int) -> None:
        """Compute variants of equal layers together, as they share the drop's channels."""
        scenario = self._scenario_of(variants[0])
        generator = make_drop_generator(scenario, open_source(scenario))
        jobs = [Job(variant.policy, self._states) for variant in variants]
        outcomes = Simulation(scenario, generator.drop(seed)).evaluate(jobs)
        for variant, outcome in zip(variants, outcomes, strict=True):
            unfinished = self._path(variant, seed).with_suffix(".partial")
            unfinished.write_bytes(gzip.compress(outcome.result.model_dump_json().encode()))
            unfinished.replace(self._path(variant, seed))

    def results(self, variants: Sequence[Variant]) -> list[list[Result]]:
        """Return the results by variant and drop, after computing those that the folder lacks."""
        for seed in self._seeds:
            missing = [variant for variant in variants if not self._path(variant, seed).exists()]
            for layers in sorted({variant.layers for variant in missing}):
                self._compute([variant for variant in missing if variant.layers == layers], seed)
        return [[self._read(variant, seed) for seed in self._seeds] for variant in variants]

    def _read(self, variant: Variant, seed: int) -> Result:
        return Result.model_validate_json(gzip.decompress(self._path(variant, seed).read_bytes()))


def pooled(by_drop: Sequence[Any], figure: Callable[[np.ndarray], float]) -> Estimate:
    """Return a figure of all drops' values, and of each resample of the drops."""
    figures = []
    for counts in resamples(len(by_drop)):
        drops = np.repeat(np.arange(len(by_drop)), counts)
        figures.append(figure(np.hstack([by_drop[drop] for drop in drops])))
    return Estimate(np.array(figures))


def rates_mbps(results: Sequence[Result], operator: str | None = None) -> list[list[float]]:
    """Return the rates of one operator's UEs, or of all, by drop."""
    return [
        [ue.rate_mbps for ue in result.ues if operator in (None, ue.operator)] for result in results
    ]


def p10(values: np.ndarray) -> float:
    """Return the 10th percentile."""
    return np.quantile(values, 0.1)
