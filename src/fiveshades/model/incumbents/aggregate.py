"""The BSs' contributions summed over time, and the figures and warnings that users read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fiveshades.basics import Ints, Reals, decibels, weighted_quantiles
from fiveshades.model.incumbents.contribution import InterferenceContribution
from fiveshades.model.incumbents.database import database_of
from fiveshades.model.incumbents.result import (
    EirpReport,
    IncumbentFigures,
    IncumbentResult,
    InterferencePart,
    Means,
    StationEirp,
    StationPart,
)
from fiveshades.model.radio import Network


class InterferenceDistribution(NamedTuple):
    """The distribution over time of one incumbent's I/N from all BSs."""

    ratios: Reals  # [sample]
    weights: Reals  # [sample], with any sum

    def level_exceeded(self, time_share: float) -> float:
        """Return the least I/N that is exceeded for no more than a share of the time."""
        return float(weighted_quantiles(self.ratios, self.weights, 1 - time_share - 1e-12))

    def share_above(self, limit: float) -> float:
        """Return the share of the time for which the I/N exceeds a limit."""
        return float(min(self.weights[self.ratios > limit].sum() / self.weights.sum(), 1))


class _Totals(NamedTuple):
    """What is known of each BS so far. The fields' names are keys of a timeline's checkpoint."""

    mean: Reals  # [bs, incumbent]: the sum of time x I/N
    nulls: Reals  # [bs, incumbent]: 1 if it has steered nulls
    cut: Reals  # [bs, incumbent]: the sum of time x its power cut in dB, while it used the PRBs
    left: Reals  # [bs, incumbent]: the time for which it sent, but left the incumbent's PRBs
    unmeetable: Reals  # [bs, incumbent]: 1 or 0, as in its latest `ProtectionAction`
    allowance: Reals  # [bs, incumbent]: its latest, or NaN if it has had none
    operator: Reals  # [bs, incumbent]: its operator's allowance, likewise
    busy: Reals  # [bs]: the time for which it sent
    eirp: Reals  # [bs, window, prb]: the sum of time x EIRP in W


class AggregateInterference:
    """Running sums of all BSs' contributions, whose size does not grow with time.

    It goes on from `saved`, which are the `arrays` of an earlier one.
    """

    def __init__(self, network: Network, saved: Mapping[str, Any] | None = None) -> None:
        self._network = network
        self._database = database_of(network)
        stations = len(network.bs_names)
        shape = (stations, len(self._database.incumbents))
        self._totals = _Totals(
            mean=np.zeros(shape),
            nulls=np.zeros(shape),
            cut=np.zeros(shape),
            left=np.zeros(shape),
            unmeetable=np.zeros(shape),
            allowance=np.full(shape, np.nan),
            operator=np.full(shape, np.nan),
            busy=np.zeros(stations),
            eirp=np.zeros((stations, len(self._database.windows_deg), network.prbs)),
        )
        if saved:
            restored = {name: np.array(saved[name]) for name in _Totals._fields if name in saved}
            self._totals = self._totals._replace(**restored)

    def arrays(self) -> dict[str, Any]:
        """Return a copy of the sums, for a checkpoint."""
        return {name: array.copy() for name, array in self._totals._asdict().items()}

    def add(
        self,
        bs: int,
        contribution: InterferenceContribution,
        allocation: Ints,
        moment: Ints,
        time: Reals,
    ) -> Reals:
        """Add samples of one BS, and return its I/N in them: [incumbent, sample].

        Each sample has an `allocation`, which is -1 if the BS is silent, a `moment`, and the
        `time` that it stands for.
        """
        totals = self._totals
        kept = contribution.kept
        allocations, incumbents = kept.shape
        ratios = np.zeros((incumbents, len(allocation)))
        for incumbent in range(incumbents):
            ratios[incumbent] = contribution.ratios(incumbent, allocation, moment)
        # The time in each allocation. The shift by 1 gives silence a bin, which is then dropped.
        allocation_time = np.bincount(allocation + 1, time, 1 + allocations)[1:]
        totals.mean[bs] += ratios @ time
        totals.busy[bs] += allocation_time.sum()
        totals.left[bs] += allocation_time @ (kept == 0)
        totals.cut[bs] -= allocation_time @ (10 * np.log10(np.where(kept > 0, kept, 1)))
        totals.eirp[bs] += np.tensordot(allocation_time, contribution.eirp_w, 1)
        action = contribution.action
        if action:
            totals.nulls[bs] = np.maximum(totals.nulls[bs], action.nulls)
            totals.unmeetable[bs] = action.unmeetable
            totals.allowance[bs] = action.allowance
            totals.operator[bs] = action.operator_allowance
        return ratios

    def figures(
        self, distributions: Sequence[InterferenceDistribution], total_time: float
    ) -> IncumbentFigures:
        """Return the figures, given each incumbent's distribution and the time of all samples."""
        incumbents = [
            self._incumbent_result(index, distribution, total_time)
            for index, distribution in enumerate(distributions)
        ]
        return IncumbentFigures(incumbents=incumbents, eirp=self._eirp_report())

    def _incumbent_result(
        self, index: int, distribution: InterferenceDistribution, total_time: float
    ) -> IncumbentResult:
        incumbent = self._database.incumbents[index]
        level = distribution.level_exceeded(incumbent.time_share)
        in_db = float(decibels(np.array(level)).round(9))
        mean_by_bs = self._totals.mean[:, index] / total_time
        unmeetable_at = np.flatnonzero(self._totals.unmeetable[:, index])
        percentiles = weighted_quantiles(*distribution, np.linspace(0, 1, 101))
        return IncumbentResult(
            name=incumbent.name,
            kind=incumbent.kind,
            limit_db=incumbent.limit_db,
            time_share=incumbent.time_share,
            in_db=in_db,
            margin_db=incumbent.limit_db - in_db,
            protected=in_db <= incumbent.limit_db,
            exceeded=distribution.share_above(incumbent.limit),
            mean_db=float(decibels(mean_by_bs.sum())),
            percentiles_db=decibels(percentiles).round(2).tolist(),
            means=self._furthest_step(index),
            unmeetable_at=[self._network.bs_names[bs] for bs in unmeetable_at],
            operators=list(self._operator_parts(index, mean_by_bs)),
            stations=list(self._station_parts(index, mean_by_bs)),
        )

    def _furthest_step(self, incumbent: int) -> Means:
        """Return the harshest of the protection's three steps that any BS took for an incumbent."""
        if self._totals.left[:, incumbent].any():
            return "leaving PRBs"
        if self._totals.cut[:, incumbent].any():
            return "less power"
        return "nulls" if self._totals.nulls[:, incumbent].any() else "nothing"

    def _operator_parts(self, incumbent: int, mean_by_bs: Reals) -> Iterator[InterferencePart]:
        for operator, name in enumerate(self._network.operator_names):
            stations = self._network.stations_of(operator)
            allowance = np.fmax.reduce(self._totals.operator[stations, incumbent])  # skips NaN
            mean = mean_by_bs[stations].sum()
            yield InterferencePart(**_part_fields(name, mean, mean_by_bs.sum(), allowance))

    def _station_parts(self, incumbent: int, mean_by_bs: Reals) -> Iterator[StationPart]:
        network = self._network
        totals = self._totals
        for bs, name in enumerate(network.bs_names):
            busy_time = totals.busy[bs]
            left_time = totals.left[bs, incumbent]
            summed_cut_db = totals.cut[bs, incumbent]
            allowance = totals.allowance[bs, incumbent]
            yield StationPart(
                operator=network.operator_names[network.operator[bs]],
                nulls=bool(totals.nulls[bs, incumbent]),
                cut_db=summed_cut_db / (busy_time - left_time) if summed_cut_db else 0,
                left=min(left_time / busy_time, 1) if left_time else 0,
                **_part_fields(name, mean_by_bs[bs], mean_by_bs.sum(), allowance),
            )

    def _eirp_report(self) -> EirpReport:
        mask = self._database.mask_dbm_per_mhz
        stations = [self._station_eirp(bs) for bs in range(len(self._network.bs_names))]
        return EirpReport(
            from_deg=list(self._database.windows_deg),
            mask_dbm_per_mhz=list(mask) if mask else None,
            within_mask=not any(map(_exceeds_mask, stations)) if mask else None,
            stations=stations,
        )

    def _station_eirp(self, bs: int) -> StationEirp:
        name = self._network.bs_names[bs]
        busy_time = self._totals.busy[bs]
        if not busy_time:
            return StationEirp(bs=name, dbm_per_mhz=None, margin_db=None)
        strongest_prb_w = self._totals.eirp[bs].max(axis=1) / busy_time
        dbm_per_mhz = decibels(strongest_prb_w * 1e9 / self._database.prb_hz)  # W/Hz to mW/MHz
        mask = self._database.mask_dbm_per_mhz
        margin_db = (mask - dbm_per_mhz).min() if mask else None
        return StationEirp(bs=name, dbm_per_mhz=dbm_per_mhz.tolist(), margin_db=margin_db)


def _part_fields(name: str, mean: float, total_mean: float, allowance: float) -> dict[str, Any]:
    """Return the fields of an `InterferencePart`, from power ratios."""
    return {
        "name": name,
        "mean_db": decibels(np.array(mean)),
        "share": mean / total_mean if total_mean else 0,
        "allowance_db": None if np.isnan(allowance) else decibels(np.array(allowance)),
    }


def _exceeds_mask(station: StationEirp) -> bool:
    return station.margin_db is not None and station.margin_db < 0


def warnings_of(figures: IncumbentFigures, protects: bool, samples: float) -> Iterator[str]:
    """Yield warnings of limits that are broken, or that so few `samples` cannot show.

    `protects` says whether the BSs protected the incumbents in all the samples.
    """
    for result in figures.incumbents:
        if result.unmeetable_at:
            yield (
                f"The limit of {result.name} cannot be kept by {len(result.unmeetable_at)} BS(s): "
                "they expect their unwanted emissions alone to exceed their part. They need "
                "filters, less power or other sites."
            )
        elif protects and not result.protected:
            yield (
                f"{result.name} gets {-result.margin_db:.1f} dB more than its limit in spite of "
                "the protection: raise protection.margin_db, or let the BSs lower their power."
            )
        if result.time_share * samples < 1:
            yield (
                f"{samples:g} samples cannot show {result.name}'s time share of "
                f"{result.time_share:g}, so its I/N is only the highest that was seen. Take more "
                "states, or more time."
            )
    if figures.eirp and figures.eirp.within_mask is False:
        above = sum(map(_exceeds_mask, figures.eirp.stations))
        yield f"The expected EIRP of {above} BS(s) is above the mask."
