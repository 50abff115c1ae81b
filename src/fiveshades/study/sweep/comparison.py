"""The plan of a comparison of methods: each method in each shade, at each swept point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.model.evaluation import DEFAULT_STATES, parse_states
from fiveshades.model.sharing import (
    RULES,
    Policy,
    Shade,
    custom_weights,
    split_bands_for,
    title_of_policy,
)
from fiveshades.scenario import Scenario, is_channel_file, write_yaml
from fiveshades.study.sweep.cells import BaseGrid
from fiveshades.study.sweep.compared_methods import ComparedMethod, fit_options, method_name
from fiveshades.study.sweep.rerun import InputFiles
from fiveshades.study.sweep.snapshot_cells import DropSetup, SnapshotCell
from fiveshades.study.sweep.swept import (
    Sweep,
    SweepPoint,
    check_not_swept,
    checked_options,
    sweep_points,
)


class ComparisonGrid(BaseGrid):
    """What a comparison of methods runs. It sweeps no weight of its own accord."""

    shades: tuple[Shade, ...] = Field(("S0", "S3"), min_length=1)
    states: str = DEFAULT_STATES
    methods: tuple[ComparedMethod, ...] = Field((ComparedMethod(),), min_length=1)
    sweeps: tuple[Sweep, ...] = ()
    options: dict[str, Any] = Field(default_factory=dict)
    """The options that are not swept, and mu. Each goes to the methods that take it."""


@dataclass(frozen=True)
class Entry:
    """One method with one policy on one scenario, which has a cell on each drop.

    Attributes:
        method: The method's name in tables.
        scenario: The swept point's scenario, with the method's plug-in if it has one.
        scenario_key: A digest of that scenario and of its files' content.
        refusals: The reason for each of the study's options that the method does not take.
        implied: The study's options that the method has anyway.
    """

    method: str
    policy: Policy
    scenario_key: str
    scenario: Scenario = field(compare=False)
    refusals: Mapping[str, str] = field(compare=False)
    implied: Sequence[str] = field(compare=False)

    @property
    def shares_band(self) -> bool:
        """Return whether the entry's shade shares the band."""
        return not RULES[self.policy.shade].splits_band

    @property
    def is_pooled(self) -> bool:
        """Return whether the entry is the pooled network."""
        return self.policy.options.method == "central"

    @property
    def title(self) -> str:
        """Return the method with its shade and options, such as `tuned in S3, bargain`."""
        options = self.policy.options.model_copy(update={"method": "paper"})  # it is named first
        return f"{self.method} in {title_of_policy(replace(self.policy, options=options))}"


@dataclass(frozen=True)
class Lineup:
    """The entries at one swept point, all of which have the same UEs.

    Attributes:
        asked: Each method in each of its shades.
        split_bands: Each method's S0, without and with own nulls, whether asked for or not.
    """

    point: SweepPoint
    asked: Sequence[Entry]
    split_bands: Sequence[Entry]

    @property
    def entries(self) -> list[Entry]:
        """Return all entries, each once, with the split bands first."""
        added = [band for band in self.split_bands if band not in self.asked]
        return sorted([*self.asked, *added], key=lambda entry: entry.shares_band)

    @property
    def operators(self) -> list[str]:
        """Return the operators' names."""
        return [operator.name for operator in self.point.scenario.operators]

    @property
    def pooled_network(self) -> Entry | None:
        """Return the method `central`, whose result is the same in every shared shade."""
        return next((entry for entry in self.asked if entry.is_pooled), None)


class ComparisonPlan:
    """The cells of a comparison. Making one refuses whatever a worker would refuse.

    Attributes:
        keys: The swept settings and options, as they were typed.
        inputs: The user's files that the study reads.
    """

    def __init__(self, scenario: Scenario, grid: ComparisonGrid) -> None:
        parse_states(grid.states)
        self.scenario = scenario
        self.grid = grid
        self.keys = [sweep.key for sweep in grid.sweeps]
        self.options = checked_options(grid.options)
        check_not_swept(grid.options, grid.sweeps)
        points = sweep_points(scenario, grid.sweeps)
        self.inputs = InputFiles()
        self.inputs.add(scenario)
        self.lineups = [self._checked_lineup(point) for point in points]

    def _checked_lineup(self, point: SweepPoint) -> Lineup:
        """Return a point's entries, or raise `InputError` with the point's name."""
        try:
            return self._lineup(point)
        except InputError as error:
            if not point.title:
                raise
            raise InputError(f"With {point.title}: {error}") from error

    def _lineup(self, point: SweepPoint) -> Lineup:
        if is_channel_file(point.scenario.scene.source) and self.grid.drops > 1:
            raise InputError("A channel file is one drop: give --drops 1.")
        options = {**self.options, **point.options}
        asked: list[Entry] = []
        split_bands: list[Entry] = []
        for method in self.grid.methods:
            entries, bands = self._entries_of(method, point.scenario, options)
            name = entries[0].method
            if any(entry.method == name for entry in asked):
                raise InputError(f"Two methods are called {name}: leave one out, or rename it.")
            asked += entries
            split_bands += bands
        _check_all_are_taken(options, asked)
        return Lineup(point, asked, list(dict.fromkeys(split_bands)))

    def _entries_of(
        self, method: ComparedMethod, scenario: Scenario, options: Mapping[str, Any]
    ) -> tuple[list[Entry], list[Entry]]:
        """Return a method's entries in the grid's shades, and its split bands."""
        scenario = method.applied_to(scenario)
        key = self.inputs.add(scenario)
        try:
            fitted = fit_options(scenario, method.built_in, self.grid.shades, options)
            bands = split_bands_for(fitted.policies[0], fitted.mu)
            for band in bands:
                method_of(scenario, band)
        except InputError as error:
            name = method_name(method.built_in, scenario)
            raise InputError(f"The method {name} cannot run. {error}") from error

        def entry_of(policy: Policy) -> Entry:
            # The policy names the method, since the split band of `central` is that of `tuned`.
            name = method_name(policy.options.method, scenario)
            return Entry(name, policy, key, scenario, fitted.refusals, fitted.implied)

        return list(map(entry_of, fitted.policies)), list(map(entry_of, bands))

    def cells_of(self, entry: Entry) -> list[SnapshotCell]:
        """Return an entry's cell on each drop."""
        policy = entry.policy
        layers = entry.scenario.scheduler.layers
        precoder = entry.scenario.precoder.kind
        return [
            SnapshotCell(
                DropSetup(seed, layers, precoder, scenario_fingerprint=entry.scenario_key),
                policy.shade,
                policy.mu,
                self.grid.states,
                policy.options,
                xi=custom_weights(policy).get("xi"),
            )
            for seed in self.grid.seeds
        ]

    def entries_by_scenario(self) -> dict[str, list[Entry]]:
        """Return all entries, each once, by the key of the scenario that they run on."""
        by_key: dict[str, list[Entry]] = {}
        for entry in dict.fromkeys(entry for lineup in self.lineups for entry in lineup.entries):
            by_key.setdefault(entry.scenario_key, []).append(entry)
        return by_key

    def warnings(self) -> list[str]:
        """Return a warning for each option that does not act on a method, with the reason."""
        warnings = []
        for lineup in self.lineups:
            options = {**self.options, **lineup.point.options}
            for entry in lineup.asked:
                warnings += [
                    f"{entry.method} runs without {_option_text(name, options[name])}. {reason}"
                    for name, reason in entry.refusals.items()
                ]
                warnings += [
                    f"{entry.method} always has {_option_text(name, options[name])}, so that "
                    "option changes nothing for it."
                    for name in entry.implied
                ]
        return list(dict.fromkeys(warnings))


def _check_all_are_taken(options: Mapping[str, Any], entries: Sequence[Entry]) -> None:
    for name, value in options.items():
        if all(name in entry.refusals for entry in entries):
            reasons = dict.fromkeys(entry.refusals[name] for entry in entries)
            raise InputError(f"No method takes {_option_text(name, value)}. {' '.join(reasons)}")


def _option_text(name: str, value: Any) -> str:
    return name if value is True else f"{name} = {write_yaml(value, one_line=True)}"
