"""The figures of a finished study of mu and layers, from which its report is made."""

from collections.abc import Sequence

import numpy as np

from fiveshades.model.sharing import PAPER, Options, Shade
from fiveshades.study.sweep.analysis import Estimate
from fiveshades.study.sweep.folder import StudyFolder
from fiveshades.study.sweep.pooled import Contender, PooledCells, SplitBands
from fiveshades.study.sweep.snapshot import PAPER_STATES, BestMu, SnapshotPlan
from fiveshades.study.sweep.snapshot_cells import Configuration, SnapshotCell


def best_mu(plan: SnapshotPlan, folder: StudyFolder) -> BestMu:
    """Return each shade's mu with the highest mean rate over all drops, the lowest in a tie."""

    def mean_rate_mbps(configuration: Configuration) -> float:
        results = (folder[cell].result for cell in plan.cells_of(configuration))
        return float(np.mean([ue.rate_mbps for result in results for ue in result.ues]))

    best = {}
    for layers in plan.grid.layers:
        swept_layers = layers if layers in plan.swept_layers else plan.main_layers
        for shade in plan.tuned_shades:
            best[layers, shade] = max(plan.candidates(shade, swept_layers), key=mean_rate_mbps).mu
    return best


class SnapshotFindings:
    """A finished study of mu and layers, whose cells are pooled over the drops on demand.

    Attributes:
        estimators: The joint states of each estimator, by its name in the report.
        shared_shades: The grid's shades that share the band.
    """

    def __init__(self, plan: SnapshotPlan, folder: StudyFolder) -> None:
        self.plan = plan
        self.folder = folder
        self.best_mu = best_mu(plan, folder)
        self.estimators = {plan.grid.states: plan.grid.states}
        if plan.grid.top_k:
            self.estimators["top-500"] = PAPER_STATES
        self.shared_shades: list[Shade] = [shade for shade in plan.grid.shades if shade != "S0"]
        self._pooled: dict[tuple[SnapshotCell, ...], PooledCells] = {}

    def pooled(self, cells: Sequence[SnapshotCell]) -> PooledCells:
        """Return the pooled results of some cells, one for each drop."""
        key = tuple(cells)
        if key not in self._pooled:
            self._pooled[key] = PooledCells([self.folder[cell] for cell in cells])
        return self._pooled[key]

    def contender(self, configuration: Configuration, states: str | None = None) -> Contender:
        """Return a configuration with its results."""
        return Contender(configuration, self.pooled(self.plan.cells_of(configuration, states)))

    def at_best_mu(
        self, shade: Shade, layers: int | None = None, states: str | None = None
    ) -> PooledCells:
        """Return a shade's results, by default at the main L and with the study's estimator."""
        layers = layers or self.plan.main_layers
        configuration = self.plan.at_best_mu(shade, PAPER, layers, self.best_mu)
        return self.contender(configuration, states).pooled

    def variant(self, shade: Shade, options: Options) -> PooledCells:
        """Return the results of a shade with some options, at the main L and its best mu."""
        return self.pooled(self.plan.variant_cells(shade, options, self.best_mu))

    def s4_gain_percent(self, figure: str, layers: int, states: str | None = None) -> Estimate:
        """Return by how many percent a figure of S4's rates exceeds S3's."""
        s3_mbps = self.at_best_mu("S3", layers, states).estimate(figure)
        s4_mbps = self.at_best_mu("S4", layers, states).estimate(figure)
        return s4_mbps.gain_percent(s3_mbps)

    def split_bands(self, states: str | None = None) -> SplitBands:
        """Return the baselines, by default under the study's own estimator."""
        bands = self.plan.split_bands(self.best_mu, states or self.plan.grid.states)
        return SplitBands([self.contender(band, states) for band in bands])

    def layers_to_show(self, shade: Shade) -> list[int]:
        """Return the main L, and the L at which a shade has its highest mean rate.

        The best split band may be at any L, so a shade is shown at its own best L too.
        """
        main_layers = self.plan.main_layers
        best_layers = max(
            (main_layers, *self.plan.grid.layers),
            key=lambda layers: self.at_best_mu(shade, layers).rate_mbps("mean"),
        )
        return list(dict.fromkeys([main_layers, best_layers]))

    def sharing(self) -> list[Contender]:
        """Return the shared shades at their best mu: as in the paper, and with each option."""
        plan = self.plan
        configurations = []
        for shade in self.shared_shades:
            for layers in self.layers_to_show(shade):
                configurations.append(plan.at_best_mu(shade, PAPER, layers, self.best_mu))
            for options in plan.variants(shade):
                configurations.append(
                    plan.at_best_mu(shade, options, plan.main_layers, self.best_mu)
                )
        return [self.contender(configuration) for configuration in configurations]
