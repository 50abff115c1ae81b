"""The figures of a finished sensitivity study: each shade's rates under each condition."""

from collections.abc import Sequence
from functools import cache

from fiveshades.model.sharing import Options, Shade
from fiveshades.study.sweep.analysis import Estimate, ratio
from fiveshades.study.sweep.folder import StudyFolder
from fiveshades.study.sweep.pooled import Contender, PooledCells, SplitBands
from fiveshades.study.sweep.sensitivity import SensitivityPlan
from fiveshades.study.sweep.snapshot_cells import Configuration, SnapshotCell


class SensitivityFindings:
    """A finished sensitivity study. All estimates share their resamples, so they are paired."""

    def __init__(self, plan: SensitivityPlan, folder: StudyFolder) -> None:
        self.plan = plan
        self.folder = folder
        self.shared_shades: list[Shade] = [shade for shade in plan.grid.shades if shade != "S0"]
        self.contender = cache(self._contender)
        self.split_bands = cache(self._split_bands)
        self._by_first_cell: dict[SnapshotCell, Contender] = {}

    def _contender_of(self, cells: Sequence[SnapshotCell]) -> Contender:
        first = cells[0]
        if first not in self._by_first_cell:
            configuration = Configuration(first.shade, first.options, first.mu, first.setup.layers)
            pooled = PooledCells([self.folder[cell] for cell in cells])
            self._by_first_cell[first] = Contender(configuration, pooled)
        return self._by_first_cell[first]

    def _contender(self, row: str, shade: Shade, method: Options) -> Contender:
        """Return a shade in one row, with all of a method's options that it has."""
        return self._contender_of(self.plan.cells_of(row, shade, method))

    def _split_bands(self, row: str) -> SplitBands:
        """Return a row's baselines."""
        return SplitBands([self._contender_of(cells) for cells in self.plan.split_bands(row)])

    def best_split_band(
        self, row: str, method: Options, figure: str, operator: str | None = None
    ) -> Contender:
        """Return the best of a row's split bands, among those of all methods."""
        return self.split_bands(row).best(figure, operator, method.protect)

    def mbps(self, row: str, shade: Shade, method: Options, figure: str) -> Estimate:
        """Return a figure of all UEs' rates."""
        return self.contender(row, shade, method).mbps(figure)

    def times_s0(self, row: str, shade: Shade, method: Options, figure: str) -> Estimate | None:
        """Return a figure of the rates over that of S0 with the same method, if that is not 0."""
        return ratio(self.mbps(row, shade, method, figure), self.mbps(row, "S0", method, figure))

    def above_s0_mbps(self, row: str, shade: Shade, method: Options, figure: str) -> Estimate:
        """Return a figure of the rates less that of S0 with the same method."""
        return self.mbps(row, shade, method, figure).minus(self.mbps(row, "S0", method, figure))

    def unserved_percent(self, row: str, shade: Shade, method: Options) -> Estimate:
        """Return the share of UEs whose rate is under `UNSERVED_MBPS`."""
        return self.contender(row, shade, method).pooled.unserved_percent()
