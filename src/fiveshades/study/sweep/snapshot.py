"""The plan of the paper's study: snapshots of each shade at each mu and number of layers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Final, Literal

from pydantic import Field, field_validator

from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.incumbents import REMEDIES, Remedy
from fiveshades.model.precoding import PrecoderKind
from fiveshades.model.sharing import (
    MAX_WEIGHT,
    PAPER,
    Options,
    Shade,
    is_game,
    make_options,
    make_policy,
    options_in,
)
from fiveshades.scenario import Scenario
from fiveshades.study.sweep.cells import BaseGrid, sorted_distinct
from fiveshades.study.sweep.snapshot_cells import (
    Configuration,
    DropSetup,
    SnapshotCell,
    split_band_options,
)

PAPER_STATES = "top:500"  # the paper's estimator: the 500 most probable joint states
CONVERGENCE_STATES = ("top:100", PAPER_STATES, "top:1000")
SOUNDING_NOISE_DB = (-20.0, -10.0, 0.0, 10.0, 20.0)  # above the scenario's, to compare precoders

OWN_NULLS: Final = "own nulls"
TunedShade = Shade | Literal["own nulls"]  # what has a best mu: a shade, or S0 with own nulls
BestMu = Mapping[tuple[int, TunedShade], float | None]  # by layers and shade
StrategyProfile = tuple[bool, ...]  # whether each operator defects


class SnapshotGrid(BaseGrid):
    """What a study of snapshots sweeps. The defaults are the paper's."""

    mu: tuple[Annotated[float, Field(ge=0, le=MAX_WEIGHT)], ...] = (0.1, 0.5, 1, 3, 10, 50)
    layers: tuple[Annotated[int, Field(ge=1, le=64)], ...] = (2, 4, 8)
    sweep_all_layers: bool = True
    """If not, mu is swept at the main L alone, and the others take its best."""
    states: str = DEFAULT_STATES
    top_k: bool = True
    """Whether to repeat the best mu with the paper's estimator."""
    sounding_drops: int = Field(3, ge=0)
    """The number of drops on which the precoders are compared as sounding noise grows."""
    variants: tuple[Options, ...] = ()
    """The options to try in each shade that has them, at the main L and the shade's best mu."""
    incentives: bool = False
    """Whether to try every mix of operators that cooperate and defect."""
    sensitivity: bool = False
    """Whether the scenario's conditions are swept in place of mu and L."""

    _sort_axes = field_validator("mu", "layers")(sorted_distinct)


def options_of_profile(
    base: Options, operators: Sequence[str], profile: StrategyProfile, reciprocity: bool
) -> Options:
    """Return the base options with the operators that defect in S1."""
    shades = {name: "S1" for name, defects in zip(operators, profile, strict=True) if defects}
    return make_options(dict(base) | {"operator_shades": shades, "reciprocity": reciprocity})


class SnapshotPlan:
    """The cells of a grid on a scenario, in two stages.

    The first stage sweeps mu. The second asks all other questions at each shade's best mu.

    Attributes:
        main_layers: The layers, L, of the headline tables: the scenario's, if the grid has it.
        swept_layers: The values of L at which mu is swept.
        main_shade: The shade in which precoders, estimators and incentives are compared: S3, or
            else the grid's highest.
        profiles: Every mix of operators that defect, from none to all.
        game_bases: The options under which the game of cooperation is played.
    """

    def __init__(self, scenario: Scenario, grid: SnapshotGrid) -> None:
        self.scenario = scenario
        self.grid = grid
        self.operators = [operator.name for operator in scenario.operators]
        layers = scenario.scheduler.layers
        self.main_layers = layers if layers in grid.layers else grid.layers[0]
        self.swept_layers = grid.layers if grid.sweep_all_layers else (self.main_layers,)
        self.main_shade: Shade = "S3" if "S3" in grid.shades else grid.shades[-1]
        self.tuned_shades: tuple[TunedShade, ...] = (*grid.shades, OWN_NULLS)
        profiles = product((False, True), repeat=len(self.operators))
        self.profiles: list[StrategyProfile] = sorted(profiles, key=sum)
        symmetric = [options for options in self.variants(self.main_shade) if not is_game(options)]
        self.game_bases = [PAPER, *symmetric] if grid.incentives else []

    # Options

    def variants(self, shade: Shade) -> list[Options]:
        """Return the grid's variants, each with only those options that a shade has."""
        variants = dict.fromkeys(options_in(shade, options) for options in self.grid.variants)
        return [options for options in variants if options != PAPER]

    def protected_bases(self, shade: Shade) -> list[Options]:
        """Return the variants that protect the incumbents, each with its protection off."""
        protecting = (options for options in self.variants(shade) if options.protect)
        return [options.model_copy(update={"protect": False}) for options in protecting]

    def game_options(self, base: Options) -> list[Options]:
        """Return every profile without and with reciprocity, then each operator cheating alone."""
        honest = [
            options_of_profile(base, self.operators, profile, reciprocity)
            for reciprocity in (False, True)
            for profile in self.profiles
        ]
        cheating = [
            make_options(dict(base) | {"reciprocity": True, "cheaters": [name]})
            for name in self.operators
        ]
        return honest + cheating

    # Configurations

    def candidates(self, shade: TunedShade, layers: int) -> list[Configuration]:
        """Return the configurations that a sweep of mu chooses among. Plain S0 has no mu."""
        if shade == OWN_NULLS:
            return [Configuration("S0", Options(own_nulls=True), mu, layers) for mu in self.grid.mu]
        if shade == "S0":
            return [Configuration("S0", PAPER, None, layers)]
        return [Configuration(shade, PAPER, mu, layers) for mu in self.grid.mu]

    def at_best_mu(
        self, shade: Shade, options: Options, layers: int, best: BestMu
    ) -> Configuration:
        """Return a shade with some options, at the mu that won its sweep if it takes a mu."""
        if make_policy(shade, options=options).mu is None:
            return Configuration(shade, options, None, layers)
        tuned_shade = OWN_NULLS if options.own_nulls else shade
        return Configuration(shade, options, best[layers, tuned_shade], layers)

    def placeholder_mu(self) -> BestMu:
        """Return any mu as the best, for checks and sizes that do not depend on which wins."""
        return {
            (layers, shade): self.candidates(shade, layers)[0].mu
            for layers, shade in product(self.grid.layers, self.tuned_shades)
        }

    def _swept(self, shades: Sequence[TunedShade]) -> list[Configuration]:
        return [
            configuration
            for layers, shade in product(self.swept_layers, shades)
            for configuration in self.candidates(shade, layers)
        ]

    def split_bands(self, best: BestMu, states: str) -> list[Configuration]:
        """Return the baselines under an estimator, with the paper's at the main L first.

        Every study has them, whatever its shades. They get the tuning that a shared shade gets.
        """
        bands = [
            self.at_best_mu("S0", options, layers, best)
            for layers in (self.main_layers, *self.grid.layers)
            for options in split_band_options([PAPER])
        ]
        if states == self.grid.states:
            bands += self._swept(["S0", OWN_NULLS])
            for options in split_band_options(self.grid.variants):
                bands.append(self.at_best_mu("S0", options, self.main_layers, best))
        return list(dict.fromkeys(bands))

    # The cells of one curve or table row, with one for each drop

    def cells_of(
        self, configuration: Configuration, states: str | None = None
    ) -> list[SnapshotCell]:
        """Return a configuration's cells, by default under the grid's joint states."""
        return [
            SnapshotCell(
                DropSetup(seed, configuration.layers, self.scenario.precoder.kind),
                configuration.shade,
                configuration.mu,
                states or self.grid.states,
                configuration.options,
            )
            for seed in self.grid.seeds
        ]

    def variant_cells(self, shade: Shade, options: Options, best: BestMu) -> list[SnapshotCell]:
        """Return the cells of a shade with some options, at the main L and its best mu."""
        return self.cells_of(self.at_best_mu(shade, options, self.main_layers, best))

    def remedy_cells(
        self, shade: Shade, options: Options, remedy: Remedy, best: BestMu
    ) -> list[SnapshotCell]:
        """Return a variant's cells with an exclusion zone or a flat cut for the incumbents."""
        return [replace(cell, remedy=remedy) for cell in self.variant_cells(shade, options, best)]

    def sounding_cells(
        self, precoder: PrecoderKind, noise_db: float, best: BestMu
    ) -> list[SnapshotCell]:
        """Return the cells of one point in the comparison of precoders."""
        mu = best[self.main_layers, self.main_shade]
        setups = (
            DropSetup(seed, self.main_layers, precoder, noise_db)
            for seed in self.grid.seeds[: self.grid.sounding_drops]
        )
        return [SnapshotCell(setup, self.main_shade, mu, self.grid.states) for setup in setups]

    # The cells of the whole study

    def first_stage(self) -> list[SnapshotCell]:
        """Return the cells from which each best mu is picked."""
        swept = self._swept(self.grid.shades) + self._swept(["S0", OWN_NULLS])
        return _distinct(map(self.cells_of, swept))

    def second_stage(self, best: BestMu) -> list[SnapshotCell]:
        """Return all cells that the first stage lacks."""
        first_stage = set(self.first_stage())
        cells = _distinct([*self._at_best_mu_groups(best), self.split_band_cells(best)])
        return [cell for cell in cells if cell not in first_stage]

    def requested_cells(self, best: BestMu) -> list[SnapshotCell]:
        """Return the cells that the grid names, without the baselines that the study adds."""
        swept = map(self.cells_of, self._swept(self.grid.shades))
        return _distinct([*swept, *self._at_best_mu_groups(best)])

    def split_band_cells(self, best: BestMu) -> list[SnapshotCell]:
        """Return the cells of all baselines."""
        return _distinct(
            self.cells_of(configuration, states)
            for states in self._estimators()
            for configuration in self.split_bands(best, states)
        )

    def most_cells_at_once(self) -> int:
        """Return the most cells that share a setup, and so are held in memory together."""
        stages = filter(None, [self.first_stage(), self.second_stage(self.placeholder_mu())])
        return max(max(Counter(cell.setup for cell in cells).values()) for cells in stages)

    def _estimators(self) -> list[str]:
        """Return the choices of joint states: the grid's, and with `top_k` the paper's too."""
        return [self.grid.states, PAPER_STATES] if self.grid.top_k else [self.grid.states]

    def _at_best_mu_groups(self, best: BestMu) -> Iterator[list[SnapshotCell]]:
        """Yield the cells of each question that is asked at the best mu."""
        grid = self.grid
        all_layers = (self.main_layers, *grid.layers)
        for layers, shade, states in product(all_layers, grid.shades, self._estimators()):
            yield self.cells_of(self.at_best_mu(shade, PAPER, layers, best), states)
        if grid.top_k:
            main = self.at_best_mu(self.main_shade, PAPER, self.main_layers, best)
            for states in CONVERGENCE_STATES:
                yield self.cells_of(main, states)
        for noise_db in SOUNDING_NOISE_DB:
            yield self.sounding_cells("long-term", noise_db, best)
            yield self.sounding_cells("per-prb", noise_db, best)
        for shade in grid.shades:
            for options in self.variants(shade):
                yield self.variant_cells(shade, options, best)
        for base in self.game_bases:
            for options in self.game_options(base):
                yield self.variant_cells(self.main_shade, options, best)
        for shade, remedy in product(grid.shades, REMEDIES):
            for base in self.protected_bases(shade):
                yield self.remedy_cells(shade, base, remedy, best)


def _distinct(groups: Iterable[list[SnapshotCell]]) -> list[SnapshotCell]:
    return list(dict.fromkeys(cell for group in groups for cell in group))
