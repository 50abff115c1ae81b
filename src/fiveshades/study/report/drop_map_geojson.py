"""A drop's map as GeoJSON (RFC 7946). Each feature has a `kind`, and flat properties."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from fiveshades.geometry import footprints_of, load_surface
from fiveshades.model.evaluation import Result
from fiveshades.model.sharing import describe
from fiveshades.scenario import geometry_source
from fiveshades.study.report.drop_map import DropMap, split_band_name, split_band_rates_mbps
from fiveshades.study.report.georeference import Georeference

FORMAT_VERSION = 1
_DECIMALS = 7  # of a degree, which is about a centimetre
_UE_IDENTITY = ("ue", "operator", "bs", "x_m", "y_m")
_UE_FIGURES = (
    "rate_mbps",
    "rate_error_mbps",
    "scheduled_share",
    "sinr_db",
    "snr_db",
    "inr_db",
    "streams",
)
_INCUMBENT_FIGURES = ("in_db", "margin_db", "protected")

_Json = dict[str, Any]


def geojson_of(drop_map: DropMap, place: Georeference) -> _Json:
    """Return a drop's map as a feature collection, with its conditions under `fiveshades`."""
    first = drop_map.first
    results = [*drop_map.results.values(), *drop_map.split_bands]
    warnings = [*place.warnings, *(text for result in results for text in result.warnings)]
    return {
        "type": "FeatureCollection",
        "attribution": drop_map.credit,
        "fiveshades": {
            "version": FORMAT_VERSION,
            "scenario": first.scenario,
            "changes": list(drop_map.changes),
            "seed": first.seed,
            "policies": {key: _policy(result) for key, result in drop_map.results.items()},
            "warnings": list(dict.fromkeys(warnings)),
        },
        "features": [
            *_ues(drop_map, place),
            *_sites_and_sectors(drop_map, place),
            *_incumbents(drop_map, place),
            *_buildings(drop_map, place),
        ],
    }


def _policy(result: Result) -> _Json:
    fields = result.model_dump(mode="json", include={"shade", "mu", "xi", "engine", "states"})
    return fields | {"options": describe(result)}


def _feature(kind: str, geometry: _Json | None, properties: _Json) -> _Json:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _point(place: Georeference, position_m: tuple[float, ...]) -> _Json:
    lon_lat = place.to_lon_lat(np.array([position_m[:2]]))[0]
    return {"type": "Point", "coordinates": lon_lat.round(_DECIMALS).tolist()}


def _position(position_m: tuple[float, float, float]) -> _Json:
    return dict(zip(("x_m", "y_m", "z_m"), map(float, position_m), strict=True))


def _gain_columns(result: Result, split_bands: Mapping[str, Result]) -> tuple[list[Any], list[Any]]:
    """Return each UE's rate on its operator's split band, and its gain. That over 0 is None."""
    baselines_mbps = split_band_rates_mbps(result, split_bands).tolist()
    gains_percent = [
        100 * (ue.rate_mbps / baseline_mbps - 1) if baseline_mbps else None
        for ue, baseline_mbps in zip(result.ues, baselines_mbps, strict=True)
    ]
    return baselines_mbps, gains_percent


def _ue_columns(drop_map: DropMap, result: Result) -> dict[str, list[Any]]:
    """Return the UEs' figures in one result, each as a list [ue]."""
    columns = {name: [getattr(ue, name) for ue in result.ues] for name in _UE_FIGURES}
    if comparison := drop_map.comparison(result):
        columns["split_band_mbps"], columns["gain_percent"] = _gain_columns(result, comparison.like)
        best_mbps, gains_percent = _gain_columns(result, comparison.best)
        columns["best_split_band"] = [
            split_band_name(comparison.best[ue.operator]) for ue in result.ues
        ]
        columns["best_split_band_mbps"] = best_mbps
        columns["gain_over_best_percent"] = gains_percent
    return columns


def _ues(drop_map: DropMap, place: Georeference) -> Iterator[_Json]:
    columns = {
        f"{name}_{key}": column
        for key, result in drop_map.results.items()
        for name, column in _ue_columns(drop_map, result).items()
    }
    for index, ue in enumerate(drop_map.first.ues):
        identity = {name: getattr(ue, name) for name in _UE_IDENTITY}
        figures = {name: column[index] for name, column in columns.items()}
        yield _feature("ue", _point(place, (ue.x_m, ue.y_m)), identity | figures)


def _sites_and_sectors(drop_map: DropMap, place: Georeference) -> Iterator[_Json]:
    """Yield each operator's sites, each before its sectors."""
    written_sites = set()
    for sector in drop_map.sectors:
        operator = drop_map.scenario.operators[sector.operator]
        site_name = f"{operator.slug}-{sector.site + 1}"
        site = {"operator": operator.name, "site": site_name, **_position(sector.position_m)}
        if site_name not in written_sites:
            written_sites.add(site_name)
            yield _feature("site", _point(place, sector.position_m), site)
        azimuth_deg = float(sector.panel.azimuth_deg)
        own = {
            "bs": sector.name,
            "azimuth_deg": azimuth_deg,
            "bearing_deg": place.bearing_deg(sector.position_m[:2], azimuth_deg),
            "tilt_deg": float(sector.panel.tilt_deg),
            "tx_power_dbm": float(sector.power_dbm),
        }
        yield _feature("sector", _point(place, sector.position_m), site | own)


def _incumbents(drop_map: DropMap, place: Georeference) -> Iterator[_Json]:
    """Yield the incumbents at their registered positions. A satellite has no geometry."""
    for index, incumbent in enumerate(drop_map.scenario.incumbents):
        properties: _Json = {
            "name": incumbent.name,
            "service": incumbent.kind,
            "limit_db": float(incumbent.limit_db),
        }
        geometry = None
        if position_m := incumbent.position_m:
            assert incumbent.azimuth_deg is not None  # every dish has one
            geometry = _point(place, position_m)
            properties |= _position(position_m)
            properties["azimuth_deg"] = float(incumbent.azimuth_deg)
            properties["bearing_deg"] = place.bearing_deg(position_m[:2], incumbent.azimuth_deg)
        for key, result in drop_map.results.items():
            figures = result.incumbents[index]
            properties |= {f"{name}_{key}": getattr(figures, name) for name in _INCUMBENT_FIGURES}
        yield _feature("incumbent", geometry, properties)


def _buildings(drop_map: DropMap, place: Georeference) -> Iterator[_Json]:
    source = geometry_source(drop_map.scenario)
    footprints = footprints_of(load_surface(source)) if source else []
    if not footprints:
        return
    on_earth = shapely.transform([footprint.polygon for footprint in footprints], place.to_lon_lat)
    # Plain rounding could make an outline cross itself.
    rounded = shapely.set_precision(
        shapely.make_valid(on_earth, method="structure"), 10**-_DECIMALS
    )
    for footprint, outline in zip(footprints, shapely.orient_polygons(rounded), strict=True):
        for polygon in shapely.get_parts(outline):
            if polygon.area:
                rings = [polygon.exterior, *polygon.interiors]
                coordinates = [np.round(ring.coords, _DECIMALS).tolist() for ring in rings]
                geometry = {"type": "Polygon", "coordinates": coordinates}
                yield _feature("building", geometry, {"height_m": round(footprint.height_m, 1)})
