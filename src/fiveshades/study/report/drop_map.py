"""What a map of one drop shows, as a picture or as GeoJSON: results, checked against a scenario."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from fiveshades.basics import InputError, Reals
from fiveshades.model.evaluation import Result, SplitBandGain, is_split_band
from fiveshades.model.sharing import RULES, describe
from fiveshades.scenario import (
    CITY_ORIGINS_DEG,
    Scenario,
    Station,
    geometry_source,
    is_channel_file,
    shown,
    stations,
    title_of,
)
from fiveshades.storage.channel_files import read_contents

_OSM_CREDIT = "Buildings: (c) OpenStreetMap contributors, ODbL."
_NO_POSITIONS = (
    "The channel file has no positions of its UEs, so it has no map: add `ue_position_m` "
    "[ue, xyz] to it."
)


def check_can_be_mapped(scenario: Scenario) -> None:
    """Raise `InputError` for a scenario whose UEs have no positions."""
    source = scenario.scene.source
    if is_channel_file(source) and not read_contents(Path(source)).position_m[:, :2].any():
        raise InputError(_NO_POSITIONS)


def check_has_gains(shades: Iterable[str]) -> None:
    """Raise `InputError` unless there is both a split band and a shared one among some shades."""
    splits_band = {RULES[shade].splits_band for shade in shades}
    if False not in splits_band:
        raise InputError("S0 is what a gain is taken against: add a shade from S1 to S4.")
    if True not in splits_band:
        raise InputError("A gain is taken against a split band: add S0 to the shades.")


def weights_text(result: Result) -> str:
    """Return a result's null weights, such as `mu 1, xi 0.1`. It is empty if it has none."""
    weights = {"mu": result.mu, "xi": result.xi}
    return ", ".join(f"{name} {value:g}" for name, value in weights.items() if value is not None)


def split_band_name(split_band: Result) -> str:
    """Return a split band in words, such as `S0 with own nulls (mu 1)`."""
    options = describe(split_band)
    name = f"S0 with {options}" if options else "the paper's S0"
    return name if split_band.mu is None else f"{name} (mu {split_band.mu:g})"


@dataclass(frozen=True)
class Comparison:
    """The split bands that one result's gains are taken against, as `run` chooses them."""

    like: dict[str, Result]  # by operator: S0 with the result's own options
    best: dict[str, Result]  # by operator: the one that gives it the highest median


def split_band_rates_mbps(result: Result, by_operator: Mapping[str, Result]) -> Reals:
    """Return the rate [ue] of each of a result's UEs on its own operator's split band."""
    return np.array(
        [by_operator[ue.operator].ues[index].rate_mbps for index, ue in enumerate(result.ues)]
    )


@dataclass(frozen=True)
class DropMap:
    """Results on one drop, with the scenario that they came from. `of` makes a checked one."""

    scenario: Scenario
    results: dict[str, Result]  # by shade; a shade's second result is S3-2, and so on
    split_bands: tuple[Result, ...]  # those among the results, and any that serve only for gains
    changes: tuple[str, ...]  # to the named scenario, such as `radio.array_rows=8`

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        results: Sequence[Result],
        baselines: Sequence[Result] = (),
        settings: Mapping[str, Any] | None = None,
    ) -> Self:
        """Return the map of some results, or raise `InputError` if they do not belong together."""
        if not results:
            raise InputError("A map needs at least one result.")
        check_can_be_mapped(scenario)
        everything = [*results, *baselines]
        for result in everything:
            _check_same_scenario(result, scenario)
            if _ue_places(result) != _ue_places(results[0]):
                raise InputError("These results are of different UEs: draw a map for each drop.")
        changes = tuple(f"{name}={value}" for name, value in (settings or {}).items())
        split_bands = tuple(filter(is_split_band, everything))
        return cls(scenario, _by_key(results), split_bands, changes)

    @property
    def first(self) -> Result:
        """Return the first result, for what all of them share."""
        return next(iter(self.results.values()))

    @property
    def ue_xy_m(self) -> Reals:
        """Return the UEs' positions [ue, xy]."""
        return np.array([(ue.x_m, ue.y_m) for ue in self.first.ues])

    @property
    def sectors(self) -> list[Station]:
        """Return the BSs, or none for a channel file that does not say where they stand."""
        sectors = stations(self.scenario)
        are_nominal = not any(any(sector.position_m) for sector in sectors)
        return [] if are_nominal and is_channel_file(self.scenario.scene.source) else sectors

    @property
    def knows_north(self) -> bool:
        """Return whether north is known, which it is not for a channel file with no place."""
        return bool(self.sectors or self.scenario.scene.origin_deg)

    @property
    def credit(self) -> str:
        """Return the scenario's credit, with OpenStreetMap's if a city of Sionna's lacks it."""
        credit = self.scenario.scene.credit
        if geometry_source(self.scenario) in CITY_ORIGINS_DEG and "OpenStreetMap" not in credit:
            return f"{credit} {_OSM_CREDIT}".strip()
        return credit

    @property
    def notes(self) -> list[str]:
        """Return a sentence on each thing that the map lacks."""
        notes = []
        if not geometry_source(self.scenario):
            notes.append("The map has no buildings, as these channels come with none.")
        elif not self.credit:
            notes.append("The map credits no one for the buildings: set scene.credit if it must.")
        if not self.sectors:
            notes.append("The map has no sites, as the channel file does not place them.")
        return notes

    def comparison(self, result: Result) -> Comparison | None:
        """Return what a result's gains are taken against, or None if it has no gains."""
        if is_split_band(result) or not self.split_bands:
            return None
        like = {}
        best = {}
        for operator, gain in enumerate(result.gains(*self.split_bands)):
            like[gain.operator] = self._split_band_of(gain.split_band, operator)
            best[gain.operator] = self._split_band_of(gain.best_split_band, operator)
        return Comparison(like, best)

    def _split_band_of(self, gain: SplitBandGain, operator: int) -> Result:
        """Return the split band that an operator's gain was taken against."""
        return next(
            band
            for band in self.split_bands
            if describe(band) == gain.options
            and band.operators[operator].rate_mbps.median == gain.median_mbps
        )


def _ue_places(result: Result) -> list[tuple[str, float, float]]:
    return [(ue.bs, ue.x_m, ue.y_m) for ue in result.ues]


def _check_same_scenario(result: Result, scenario: Scenario) -> None:
    """Raise `InputError` if a result's name, BSs or incumbents are not those of a scenario."""
    bs_names = {station.name for station in stations(scenario)}
    if (
        result.scenario != title_of(scenario)
        or [one.name for one in result.operators] != [one.name for one in scenario.operators]
        or [one.name for one in result.incumbents] != [one.name for one in scenario.incumbents]
        or not bs_names.issuperset(ue.bs for ue in result.ues)
    ):
        raise InputError(
            f"A result of {shown(result.scenario)} does not fit the scenario "
            f"{shown(title_of(scenario))}: give the scenario and the settings that it came from."
        )


def _by_key(results: Sequence[Result]) -> dict[str, Result]:
    """Return results by their shades, with a number for each repeat of one."""
    counts: Counter[str] = Counter()
    by_key = {}
    for result in results:
        earlier = counts[result.shade]
        counts[result.shade] += 1
        by_key[f"{result.shade}-{earlier + 1}" if earlier else result.shade] = result
    return by_key
