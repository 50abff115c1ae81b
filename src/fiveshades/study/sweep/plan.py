"""Which cells a study consists of."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any, Final, Literal

from pydantic import Field, field_validator

from fiveshades.basics import Record
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.incumbents import REMEDIES, Remedy
from fiveshades.model.precoding import PrecoderKind
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.sharing import (
    MAX_WEIGHT,
    PAPER,
    SHADES,
    Options,
    Policy,
    Shade,
    describe,
    is_game,
    make_options,
    make_policy,
    options_in,
)
from fiveshades.scenario import Scenario, digest

PAPER_STATES = "top:500"
CONVERGENCE_STATES = ("top:100", PAPER_STATES, "top:1000")
SOUNDING_NOISE_DB = (-20.0, -10.0, 0.0, 10.0, 20.0)

Layers = tuple[Annotated[int, Field(ge=1, le=64)], ...]
OWN_NULLS: Final = "own nulls"
Tuned = Shade | Literal["own nulls"]  # what has a best mu: a shade, or S0 with own nulls
BestMu = Mapping[tuple[int, Tuned], float | None]  # by layers, and what was tuned
Mix = tuple[bool, ...]  # whether each operator defects


class Seeded(Record):
    """The drops of any kind of study."""

    drops: int = Field(20, ge=1, le=10_000)
    first_seed: int = Field(0, ge=0, le=MAX_SEED - 10_000)

    @property
    def seeds(self) -> range:
        """One for each drop."""
        return range(self.first_seed, self.first_seed + self.drops)


class Grid(Seeded):
    """What a study sweeps. The defaults are the paper's."""

    shades: tuple[Shade, ...] = SHADES
    mu: tuple[Annotated[float, Field(ge=0, le=MAX_WEIGHT)], ...] = (0.1, 0.5, 1, 3, 10, 50)
    layers: Layers = (2, 4, 8)
    sweep_all_layers: bool = True
    """If not, mu is swept at the main L alone, and the others take its best."""
    states: str = DEFAULT_STATES
    top_k: bool = True
    """Whether to repeat the best mu with the paper's estimator."""
    sounding_drops: int = Field(3, ge=0)
    """Drops on which the precoders are compared as sounding noise grows."""
    variants: tuple[Options, ...] = ()
    """Options to try in each shade that has them, at the main L and the shade's best mu."""
    incentives: bool = False
    """Whether to try every mix of operators that cooperate and defect."""
    sensitivity: bool = False
    """Whether the scenario's conditions are swept in place of mu and L."""

    @field_validator("shades", "mu", "layers")
    @classmethod
    def _in_order(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(sorted(set(values)))


@dataclass(frozen=True)
class Setup:
    """What cells must have in common to be computed together."""

    seed: int
    layers: int
    precoder: PrecoderKind
    sounding_noise_db: float = 0.0  # above the scenario's
    scenario: str = ""  # its fingerprint, if it is not the study's own


@dataclass(frozen=True)
class Cell:
    """One result of a study."""

    setup: Setup
    shade: Shade
    mu: float | None
    states: str
    options: Options = PAPER
    remedy: Remedy | None = None  # for the incumbents, in place of `protect`

    @property
    def policy(self) -> Policy:
        """With xi following mu."""
        return make_policy(self.shade, self.mu, None, self.options)

    @property
    def name(self) -> str:
        """Its file name."""
        setup, mu = self.setup, "" if self.mu is None else f"_mu{float(self.mu)!r}"
        changed = self.options.model_dump(exclude_defaults=True)
        return (
            (
                f"seed{setup.seed}_L{setup.layers}_{self.shade}{mu}_{self.states.replace(':', '')}"
                f"_{setup.precoder}_{setup.sounding_noise_db:+g}dB"
            )
            + (f"_{digest(changed)}" if changed else "")
            + (f"_in{setup.scenario}" if setup.scenario else "")
            + (f"_{self.remedy}" if self.remedy else "")
        )


@dataclass(frozen=True)
class Choice:
    """A way to run the networks: a shade with its options, its mu and its layers."""

    shade: Shade
    options: Options
    mu: float | None
    layers: int

    @property
    def name(self) -> str:
        """Such as `S0, own nulls, mu 3, L = 4`."""
        mu = "" if self.mu is None else f"mu {self.mu:g}"
        return ", ".join(filter(None, [self.method, mu, f"L = {self.layers}"]))

    @property
    def method(self) -> str:
        """The shade with its options alone, such as `S3, robust`."""
        return ", ".join(filter(None, [self.shade, describe(self.options)]))


def split_options(methods: Iterable[Options]) -> list[Options]:
    """Return what a split band has of each method, without and with own nulls."""
    on_split_band = (
        options_in("S0", method).model_copy(update={"own_nulls": own_nulls})
        for method in methods
        for own_nulls in (False, True)
    )
    return list(dict.fromkeys(on_split_band))


def played(base: Options, names: Sequence[str], mix: Mix, reciprocity: bool) -> Options:
    """Some options, with the operators that defect in S1."""
    shades = {name: "S1" for name, defects in zip(names, mix, strict=True) if defects}
    return make_options(dict(base) | {"operator_shades": shades, "reciprocity": reciprocity})


class Plan:
    """A grid on a scenario. The sweep comes first, since the rest needs each shade's best mu."""

    def __init__(self, scenario: Scenario, grid: Grid) -> None:
        self.scenario, self.grid = scenario, grid
        own = scenario.scheduler.layers
        self.main_layers = own if own in grid.layers else grid.layers[0]
        self.swept_layers = grid.layers if grid.sweep_all_layers else (self.main_layers,)
        # The shade for the side questions: the paper's main one, where the grid has it.
        self.probe_shade: Shade = "S3" if "S3" in grid.shades else grid.shades[-1]
        self.names = [operator.name for operator in scenario.operators]
        self.mixes: list[Mix] = sorted(product((False, True), repeat=len(self.names)), key=sum)
        alike = [options for options in self.variants(self.probe_shade) if not is_game(options)]
        self.game_bases = [PAPER, *alike] if grid.incentives else []
        self.tuned: tuple[Tuned, ...] = (*grid.shades, OWN_NULLS)

    def variants(self, shade: Shade) -> list[Options]:
        """The grid's, as far as a shade has them."""
        kept = dict.fromkeys(options_in(shade, options) for options in self.grid.variants)
        return [options for options in kept if options != PAPER]

    def game(self, base: Options) -> list[Options]:
        """Every mix with and without reciprocity, and under it each operator cheating alone."""
        mixes = [played(base, self.names, m, rule) for rule in (False, True) for m in self.mixes]
        cheats = [dict(base) | {"reciprocity": True, "cheaters": [name]} for name in self.names]
        return [*mixes, *map(make_options, cheats)]

    def variant(self, shade: Shade, options: Options, best: BestMu) -> list[Cell]:
        """Some options on every drop."""
        return self.cells_of(self.at_best_mu(shade, options, self.main_layers, best))

    def at_best_mu(self, shade: Shade, options: Options, layers: int, best: BestMu) -> Choice:
        """Return a shade with some options, at the mu that won its sweep if it takes a mu."""
        if make_policy(shade, options=options).mu is None:
            return Choice(shade, options, None, layers)
        tuned = OWN_NULLS if options.own_nulls else shade
        return Choice(shade, options, best[layers, tuned], layers)

    def cells_of(self, choice: Choice, states: str | None = None) -> list[Cell]:
        """Return a choice's cell on every drop."""
        cells = self.over_drops(choice.layers, choice.shade, choice.mu, states)
        return [replace(cell, options=choice.options) for cell in cells]

    def candidates(self, tuned: Tuned, layers: int) -> list[Choice]:
        """Return what a sweep of mu chooses among."""
        if tuned == OWN_NULLS:
            return [Choice("S0", Options(own_nulls=True), mu, layers) for mu in self.grid.mu]
        return [Choice(tuned, PAPER, mu, layers) for mu in self.mu_values(tuned)]

    def swept_split_bands(self) -> list[Choice]:
        """Return the paper's split band and those with own nulls, at each L that is swept."""
        kinds: tuple[Tuned, ...] = ("S0", OWN_NULLS)
        return [
            choice
            for layers, tuned in product(self.swept_layers, kinds)
            for choice in self.candidates(tuned, layers)
        ]

    def split_bands(self, best: BestMu, states: str) -> list[Choice]:
        """Return the baselines under an estimator, with the paper's at the main L first.

        Every study has them, whatever its shades. They get the tuning that a shared shade gets.
        """
        choices = [
            self.at_best_mu("S0", options, layers, best)
            for layers in (self.main_layers, *self.grid.layers)
            for options in split_options([PAPER])
        ]
        if states == self.grid.states:
            choices += self.swept_split_bands()
            for options in split_options(self.grid.variants):
                choices.append(self.at_best_mu("S0", options, self.main_layers, best))
        return list(dict.fromkeys(choices))

    def split_band_cells(self, best: BestMu) -> list[Cell]:
        """Return the cells of all baselines."""
        estimators = [self.grid.states, PAPER_STATES] if self.grid.top_k else [self.grid.states]
        return _distinct(
            self.cells_of(choice, states)
            for states in estimators
            for choice in self.split_bands(best, states)
        )

    def protected(self, shade: Shade) -> list[Options]:
        """The variants that protect the incumbents, each without that."""
        return [o.model_copy(update={"protect": False}) for o in self.variants(shade) if o.protect]

    def remedied(self, shade: Shade, options: Options, remedy: Remedy, best: BestMu) -> list[Cell]:
        """One of those under a remedy of today's, on every drop."""
        return [replace(cell, remedy=remedy) for cell in self.variant(shade, options, best)]

    def mu_values(self, shade: Shade) -> tuple[float | None, ...]:
        """S0 has no weight to sweep."""
        return (None,) if shade == "S0" else self.grid.mu

    def over_drops(
        self, layers: int, shade: Shade, mu: float | None, states: str | None = None
    ) -> list[Cell]:
        """One setting on every drop."""
        kind, states = self.scenario.precoder.kind, states or self.grid.states
        return [Cell(Setup(seed, layers, kind), shade, mu, states) for seed in self.grid.seeds]

    def sounding(self, precoder: PrecoderKind, noise_db: float, best: BestMu) -> list[Cell]:
        """One point of the comparison of precoders."""
        shade, layers = self.probe_shade, self.main_layers
        return [
            Cell(
                Setup(seed, layers, precoder, noise_db),
                shade,
                best[layers, shade],
                self.grid.states,
            )
            for seed in self.grid.seeds[: self.grid.sounding_drops]
        ]

    def sweep(self) -> list[Cell]:
        """Every shade at every mu."""
        return _distinct(
            self.over_drops(layers, shade, mu)
            for layers in self.swept_layers
            for shade in self.grid.shades
            for mu in self.mu_values(shade)
        )

    def follow_up(self, best: BestMu) -> list[Cell]:
        """The cells at the best mu: other layers, top-K, sounding noise and the options."""
        grid, main, probe = self.grid, self.main_layers, self.probe_shade
        groups = [
            self.over_drops(layers, shade, best[layers, shade], states)
            for layers in (main, *grid.layers)
            for shade in grid.shades
            for states in (grid.states, *[PAPER_STATES] * grid.top_k)
        ]
        if grid.top_k:
            groups += [
                self.over_drops(main, probe, best[main, probe], s) for s in CONVERGENCE_STATES
            ]
        for noise_db in SOUNDING_NOISE_DB:
            groups += [self.sounding(kind, noise_db, best) for kind in ("long-term", "per-prb")]
        groups += [self.variant(s, v, best) for s in grid.shades for v in self.variants(s)]
        groups += [
            self.variant(probe, v, best) for base in self.game_bases for v in self.game(base)
        ]
        for shade, remedy in product(grid.shades, REMEDIES):
            groups += [self.remedied(shade, base, remedy, best) for base in self.protected(shade)]
        return _distinct(groups)

    def asked_for(self, best: BestMu) -> list[Cell]:
        """Return the cells that the grid names, without the baselines that the study adds."""
        return _distinct([self.sweep(), self.follow_up(best)])

    def first_stage(self) -> list[Cell]:
        """Return the cells from which each best mu is picked."""
        return _distinct([self.sweep(), *map(self.cells_of, self.swept_split_bands())])

    def second_stage(self, best: BestMu) -> list[Cell]:
        """Return all other cells."""
        first = set(self.first_stage())
        rest = _distinct([self.follow_up(best), self.split_band_cells(best)])
        return [cell for cell in rest if cell not in first]

    def most_cells_at_once(self) -> int:
        """Of one setup, which are held in memory together."""
        stages = filter(None, [self.first_stage(), self.second_stage(self.first_guess())])
        return max(max(Counter(cell.setup for cell in cells).values()) for cells in stages)

    def first_guess(self) -> BestMu:
        """Any mu, for what does not depend on which wins."""
        return {
            (layers, tuned): self.candidates(tuned, layers)[0].mu
            for layers, tuned in product(self.grid.layers, self.tuned)
        }


def _distinct(groups: Iterable[list[Cell]]) -> list[Cell]:
    return list(dict.fromkeys(cell for group in groups for cell in group))
