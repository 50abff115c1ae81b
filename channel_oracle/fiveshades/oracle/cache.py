"""Finding traced paths: in the user's cache, or among the pools that ship with the package."""

from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.oracle.pool import Pool, read_pool, write_pool
from fiveshades.scenario import Position, Scenario, digest, masts, scene_identity
from fiveshades.storage import cache_folder

SHIPPED = Path(__file__).parent / "pools"
# Raise this with a change to the tracer that changes every scene's paths, the shipped ones too.
_TRACER_REVISION = 1
# And this with one that changes only some scenes'. The first had no welding, and its ground was
# one shape. `_carry_over` keeps the paths that are still right.
TRACER = 2
_read_shipped = cache(read_pool)


def trace_settings(scenario: Scenario) -> dict[str, Any]:
    """Everything in a scenario that a mast's paths depend on, but for its position."""
    scene = scenario.scene.model_dump()
    return {
        "revision": _TRACER_REVISION,
        "scene": scene_identity(scenario.scene.source),
        "material": scene["material"],
        **({"materials": scene["materials"]} if scene["materials"] else {}),
        "carrier_hz": float(scenario.radio.carrier_hz),
        "x_m": list(scenario.ues.x_m),
        "y_m": list(scenario.ues.y_m),
        "height_m": float(scenario.ues.height_m),
        **scenario.tracing.model_dump(),
    }


def tracer_versions() -> dict[str, str]:
    """The installed versions of the packages that trace."""
    return {package: version(package) for package in ("sionna-rt", "mitsuba", "drjit")}


def cache_file(settings: dict[str, Any], mast: Position, tracer: int = TRACER) -> Path:
    """Where one mast's paths are kept. A file per mast lets a trace resume, and sites be added."""
    key = digest([settings, tracer_versions(), *[tracer] * (tracer > 1)])
    return cache_folder() / "pools" / key / f"{digest(mast)}.npz"


def _carry_over(scenario: Scenario, settings: dict[str, Any], missing: list[Position]) -> None:
    """Take the first tracer's paths into today's cache, if today's would find the same."""
    if earlier := [mast for mast in missing if cache_file(settings, mast, 1).exists()]:
        from fiveshades.oracle.geometry import outdoor_points, welded_meshes

        points_m = read_pool(cache_file(settings, earlier[0], 1)).points_m
        same_points = np.allclose(points_m, outdoor_points(scenario), rtol=0, atol=0.01)
        if same_points and not welded_meshes(scenario.scene.source):
            for mast in earlier:
                write_pool(read_pool(cache_file(settings, mast, 1)), cache_file(settings, mast))


def untraced_masts(scenario: Scenario) -> list[Position]:
    """The masts that the cache lacks."""
    settings = trace_settings(scenario)

    def missing() -> list[Position]:
        return [mast for mast in masts(scenario) if not cache_file(settings, mast).exists()]

    _carry_over(scenario, settings, missing())
    return missing()


def find_pool(scenario: Scenario) -> Pool | None:
    """The scenario's paths, if they need no tracing."""
    settings, wanted = trace_settings(scenario), masts(scenario)
    if not untraced_masts(scenario):
        parts = [read_pool(cache_file(settings, mast)) for mast in wanted]
        return replace(parts[0], masts={m: p.masts[m] for m, p in zip(wanted, parts, strict=True)})
    for pool in map(_read_shipped, sorted(SHIPPED.glob("*.npz"))):
        if pool.settings == settings and pool.masts.keys() >= set(wanted):
            return pool
    return None
