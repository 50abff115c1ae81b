"""The plan of a sensitivity study: snapshots of the shades under each condition of the field."""

from collections.abc import Collection
from dataclasses import dataclass

from fiveshades.basics import InputError
from fiveshades.model.sharing import PAPER, Options, Shade, make_policy, options_in
from fiveshades.scenario import CONDITIONS, Scenario, conditions_of, fingerprint, title_of, without
from fiveshades.study.sweep.snapshot import SnapshotGrid
from fiveshades.study.sweep.snapshot_cells import DropSetup, SnapshotCell, split_band_options

IDEAL = "ideal"
ALL = "all"
UE_ANTENNAS = "ue-antennas"
ALL_BUT_UE_ANTENNAS = "all-but-ue-antennas"
# These shades show how much of S3's gain over S1 several UE antennas give S1, with no cooperation.
ANTENNA_SHADES: tuple[Shade, Shade] = ("S1", "S3")


@dataclass(frozen=True)
class ConditionRow:
    """The study's scenario with some of its conditions off, and the shades that run in it."""

    scenario: Scenario
    shades: tuple[Shade, ...]


class SensitivityPlan:
    """The cells of a grid in each row: with no condition, with each alone, and with all.

    Weights are not swept: a shade has its default mu, or the grid's only one.

    Attributes:
        conditions: The field conditions that the scenario has on.
        shown_rows: The names of the rows in the tables of gains. The last is the scenario itself.
        rows: Those rows, and one more for the comparison of UE antennas, by their names.
    """

    def __init__(self, scenario: Scenario, grid: SnapshotGrid) -> None:
        self.scenario = scenario
        self.grid = grid
        self.operators = [operator.name for operator in scenario.operators]
        self.methods = [PAPER, *grid.variants]
        self.fixed_mu = grid.mu[0] if grid.mu else None
        self.conditions = conditions_of(scenario)
        if not self.conditions:
            raise InputError(
                f"The scenario {title_of(scenario)} has no field condition for --sensitivity to "
                "turn off. Give --scenario paris-field, or turn some on, as in --set "
                "radio.calibration_error_deg=5 --set ues.indoor_share=0.8."
            )
        self.rows = {IDEAL: self._row_with([])}
        for condition in self.conditions:
            self.rows[condition] = self._row_with([condition])
        if len(self.conditions) > 1:  # a lone condition is all of them
            self.rows[ALL] = self._row_with(self.conditions)
        self.shown_rows = list(self.rows)
        has_antenna_shades = set(ANTENNA_SHADES) <= set(grid.shades)
        self.compares_antennas = UE_ANTENNAS in self.conditions and has_antenna_shades
        if self.compares_antennas and ALL in self.rows:
            one_antenna = without(scenario, [UE_ANTENNAS])
            self.rows[ALL_BUT_UE_ANTENNAS] = ConditionRow(one_antenna, ANTENNA_SHADES)

    def _row_with(self, conditions: Collection[str]) -> ConditionRow:
        needed = [need for name in conditions for need in CONDITIONS[name].needs]
        others = (name for name in self.conditions if name not in (*conditions, *needed))
        return ConditionRow(without(self.scenario, others), self.grid.shades)

    def cells_of(self, row: str, shade: Shade, method: Options) -> list[SnapshotCell]:
        """Return a shade's cell on every drop, with all of a method's options that it has."""
        scenario = self.rows[row].scenario
        options = options_in(shade, method)
        mu = make_policy(shade, options=options).mu
        if mu is not None and self.fixed_mu is not None:
            mu = self.fixed_mu
        # The unchanged scenario gets no fingerprint in its cells' names, so it shares its cells
        # with a plain study in the same folder.
        changed = "" if scenario == self.scenario else fingerprint(scenario)
        layers = self.grid.layers[0]
        setups = (
            DropSetup(seed, layers, scenario.precoder.kind, scenario_fingerprint=changed)
            for seed in self.grid.seeds
        )
        return [SnapshotCell(setup, shade, mu, self.grid.states, options) for setup in setups]

    def split_bands(self, row: str) -> list[list[SnapshotCell]]:
        """Return a row's baselines on every drop: each method's S0, without and with own nulls."""
        if "S0" not in self.rows[row].shades:
            return []
        return [self.cells_of(row, "S0", options) for options in split_band_options(self.methods)]

    def cells(self, row: str) -> list[SnapshotCell]:
        """Return all cells of one row."""
        groups = [
            self.cells_of(row, shade, method)
            for method in self.methods
            for shade in self.rows[row].shades
        ]
        groups += self.split_bands(row)
        return list(dict.fromkeys(cell for group in groups for cell in group))
