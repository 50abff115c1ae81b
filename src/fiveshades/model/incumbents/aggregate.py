"""Footprints summed over time, and the figures that users read of them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fiveshades.basics import Ints, Reals, decibels, weighted_quantiles
from fiveshades.model.incumbents.contribution import InterferenceContribution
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

Distribution = tuple[Reals, Reals]  # values of an I/N, and their weights
_BY_INCUMBENT = ("mean", "nulls", "cut", "left", "unmeetable")


def level_exceeded(distribution: Distribution, time_share: float) -> float:
    """The least I/N that is exceeded for no more than a share of the time."""
    return float(weighted_quantiles(*distribution, 1 - time_share - 1e-12))


class AggregateInterference:
    """Sums of a fixed size. `saved` are the `arrays` of an earlier one."""

    def __init__(self, network: Network, saved: Mapping[str, Any] | None = None) -> None:
        assert network.register
        self._network, self._register = network, network.register
        stations, count = len(network.bs_names), len(self._register.incumbents)
        sums: dict[str, Reals] = {name: np.zeros((stations, count)) for name in _BY_INCUMBENT}
        sums |= {name: np.full((stations, count), np.nan) for name in ("allowance", "operator")}
        sums["busy"] = np.zeros(stations)
        sums["eirp"] = np.zeros((stations, len(self._register.windows_deg), network.prbs))
        self._sums = {name: np.array((saved or {}).get(name, a)) for name, a in sums.items()}

    def arrays(self) -> dict[str, Any]:
        """What it can be made again from."""
        return {name: array.copy() for name, array in self._sums.items()}

    def add(
        self, bs: int, footprint: InterferenceContribution, case: Ints, moment: Ints, time: Reals
    ) -> Reals:
        """Add one BS, and return its I/N [incumbent, sample]."""
        sums, kept = self._sums, footprint.kept
        ratios = np.zeros((kept.shape[1], len(case)))
        for n in range(len(ratios)):
            ratios[n] = footprint.ratios(n, case, moment)
        weight = np.bincount(case + 1, time, 1 + len(kept))[1:]
        sums["mean"][bs] += ratios @ time
        sums["busy"][bs] += weight.sum()
        sums["left"][bs] += weight @ (kept == 0)
        sums["cut"][bs] -= weight @ (10 * np.log10(np.where(kept > 0, kept, 1)))
        sums["eirp"][bs] += np.tensordot(weight, footprint.eirp_w, 1)
        if restraint := footprint.restraint:
            sums["nulls"][bs] = np.maximum(sums["nulls"][bs], restraint.nulls)
            sums["unmeetable"][bs] = restraint.unmeetable
            sums["allowance"][bs] = restraint.allowance
            sums["operator"][bs] = restraint.operator_allowance
        return ratios

    def _part(self, name: str, own: float, whole: float, allowance: float) -> dict[str, Any]:
        return {
            "name": name,
            "mean_db": decibels(np.array(own)),
            "share": own / whole if whole else 0,
            "allowance_db": None if np.isnan(allowance) else decibels(np.array(allowance)),
        }

    def _stations(self, n: int, means: Reals) -> Iterator[StationPart]:
        network, sums = self._network, self._sums
        for bs, name in enumerate(network.bs_names):
            busy, left = sums["busy"][bs], sums["left"][bs, n]
            yield StationPart(
                operator=network.operator_names[network.operator[bs]],
                nulls=bool(sums["nulls"][bs, n]),
                cut_db=sums["cut"][bs, n] / (busy - left) if sums["cut"][bs, n] else 0,
                left=min(left / busy, 1) if left else 0,
                **self._part(name, means[bs], means.sum(), sums["allowance"][bs, n]),
            )

    def _operators(self, n: int, means: Reals) -> Iterator[InterferencePart]:
        for operator, name in enumerate(self._network.operator_names):
            own = self._network.stations_of(operator)
            allowance = np.fmax.reduce(self._sums["operator"][own, n])
            yield InterferencePart(**self._part(name, means[own].sum(), means.sum(), allowance))

    def _means(self, n: int) -> Means:
        sums = self._sums
        if sums["left"][:, n].any():
            return "leaving PRBs"
        if sums["cut"][:, n].any():
            return "less power"
        return "nulls" if sums["nulls"][:, n].any() else "nothing"

    def _incumbent(self, n: int, distribution: Distribution, time: float) -> IncumbentResult:
        incumbent, (values, weight) = self._register.incumbents[n], distribution
        in_db = float(
            decibels(np.array(level_exceeded(distribution, incumbent.time_share))).round(9)
        )
        means, unmeetable = self._sums["mean"][:, n] / time, self._sums["unmeetable"][:, n]
        percentiles = weighted_quantiles(values, weight, np.linspace(0, 1, 101))
        return IncumbentResult(
            name=incumbent.name,
            kind=incumbent.kind,
            limit_db=incumbent.limit_db,
            time_share=incumbent.time_share,
            in_db=in_db,
            margin_db=incumbent.limit_db - in_db,
            protected=in_db <= incumbent.limit_db,
            exceeded=min(weight[values > incumbent.limit].sum() / weight.sum(), 1),
            mean_db=float(decibels(means.sum())),
            percentiles_db=decibels(percentiles).round(2).tolist(),
            means=self._means(n),
            unmeetable_at=[self._network.bs_names[bs] for bs in np.flatnonzero(unmeetable)],
            operators=list(self._operators(n, means)),
            stations=list(self._stations(n, means)),
        )

    def _eirp(self) -> EirpReport:
        register, stations = self._register, []
        mask = register.mask_dbm_per_mhz
        for name, busy, summed in zip(
            self._network.bs_names, self._sums["busy"], self._sums["eirp"], strict=True
        ):
            dbm = decibels(summed.max(axis=1) / (busy or 1) * 1e9 / register.prb_hz)
            margin_db = (mask - dbm).min() if mask and busy else None
            by_window = dbm.tolist() if busy else None
            stations.append(StationEirp(bs=name, dbm_per_mhz=by_window, margin_db=margin_db))
        return EirpReport(
            from_deg=list(register.windows_deg),
            mask_dbm_per_mhz=list(mask) if mask else None,
            within_mask=all((s.margin_db or 0) >= 0 for s in stations) if mask else None,
            stations=stations,
        )

    def figures(self, distributions: Sequence[Distribution], time: float) -> IncumbentFigures:
        """With each incumbent's aggregate, and the time that the weights would sum to."""
        incumbents = [self._incumbent(n, own, time) for n, own in enumerate(distributions)]
        return IncumbentFigures(incumbents=incumbents, eirp=self._eirp())


def warnings_of(figures: IncumbentFigures, protects: bool, samples: float) -> Iterator[str]:
    """Of limits that are broken, or that so many samples of the beams cannot show."""
    for one in figures.incumbents:
        if one.unmeetable_at:
            yield (
                f"The limit of {one.name} cannot be kept by {len(one.unmeetable_at)} BS(s): they "
                "expect their unwanted emissions alone to exceed their part. They need filters, "
                "less power or other sites."
            )
        elif protects and not one.protected:
            yield (
                f"{one.name} gets {-one.margin_db:.1f} dB more than its limit in spite of the "
                "protection: raise protection.margin_db, or let the BSs lower their power."
            )
        if one.time_share * samples < 1:
            yield (
                f"{samples:g} samples cannot show {one.name}'s time share of {one.time_share:g}, "
                "so its I/N is only the highest that was seen. Take more states, or more time."
            )
    if figures.eirp and figures.eirp.within_mask is False:
        above = sum((station.margin_db or 0) < 0 for station in figures.eirp.stations)
        yield f"The expected EIRP of {above} BS(s) is above the mask."
