"""Maps of results, for notebooks."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result
from fiveshades.scenario import load_scenario, with_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fiveshades.study.report import DropMap


def _warn(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        logging.getLogger("fiveshades").warning(text)  # shown unless the caller hides it


def _drop_map(results: object, scenario: str | Path, settings: dict[str, Any] | None) -> "DropMap":
    """Return the map of one result or several, and log what its reader should know."""
    from fiveshades.study.report import DropMap

    if isinstance(results, Mapping):
        results = results.values()
    # A result is itself iterable, over its fields.
    is_several = isinstance(results, Iterable) and not isinstance(results, Result)
    listed: list[Any] = list(results) if is_several else [results]  # type: ignore[call-overload]
    if not all(isinstance(result, Result) for result in listed):
        raise InputError("A map is of one drop: give what `run` or a `Client`'s `result` returns.")
    chosen = with_settings(load_scenario(scenario), settings or {})
    drop_map = DropMap.of(chosen, listed, settings=settings)
    _warn([*(warning for result in listed for warning in result.warnings), *drop_map.notes])
    return drop_map


def map_figure(
    results: Result | Iterable[Result] | Mapping[str, Result],
    scenario: str | Path,
    *,
    gain: bool = False,
    settings: dict[str, Any] | None = None,
) -> "Figure":
    """Return the picture of `fiveshades map` as a Matplotlib figure. Its `savefig` writes it.

    Args:
        results: Those of one drop, from `run` or from a testbed. Each gets a panel.
        scenario: The one that they came from, as a built-in scenario's name or a file.
        gain: Whether to colour UEs by their gains. Results of S0 then get no panel, and each
            operator's UEs are compared with the one that gives it the highest median. Include one
            with `own_nulls`, for a fair comparison.
        settings: The changes to the scenario that the results were computed with.
    """
    from fiveshades.study.report import figure_of

    return figure_of(_drop_map(results, scenario, settings), gain=gain)


def map_geojson(
    results: Result | Iterable[Result] | Mapping[str, Result],
    scenario: str | Path,
    *,
    settings: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Return the GeoJSON of `fiveshades map`, for `json.dump`.

    It has gains if there is a result of S0. The arguments are those of `map_figure`.
    """
    from fiveshades.study.report import geojson_of, georeference_of

    drop_map = _drop_map(results, scenario, settings)
    place = georeference_of(drop_map.scenario)
    _warn(place.warnings)
    return geojson_of(drop_map, place)
