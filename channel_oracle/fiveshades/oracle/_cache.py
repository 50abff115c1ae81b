"""Finding traced paths: in the user's cache, or among the pools that ship with the package."""

import os
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from fiveshades.oracle._pool import Pool, read_pool
from fiveshades.scenario._layout import Position, digest, masts
from fiveshades.scenario._scenes import scene_identity
from fiveshades.scenario._schema import Scenario

SHIPPED = Path(__file__).parent / "pools"
# Raise this with any change to the tracer that changes its paths.
_TRACER_REVISION = 1


def trace_settings(scenario: Scenario) -> dict[str, Any]:
    """Everything in a scenario that a mast's paths depend on, but for its position."""
    return {
        "revision": _TRACER_REVISION,
        "scene": scene_identity(scenario.scene.source),
        "material": scenario.scene.material,
        **({"materials": dict(scenario.scene.materials)} if scenario.scene.materials else {}),
        "carrier_hz": float(scenario.radio.carrier_hz),
        "x_m": list(scenario.ues.x_m),
        "y_m": list(scenario.ues.y_m),
        "height_m": float(scenario.ues.height_m),
        **scenario.tracing.model_dump(),
    }


def tracer_versions() -> dict[str, str]:
    """The installed versions of the packages that trace."""
    return {package: version(package) for package in ("sionna-rt", "mitsuba", "drjit")}


def cache_file(settings: dict[str, Any], mast: Position) -> Path:
    """Where one mast's paths are kept. A file per mast lets a trace resume, and sites be added."""
    root = Path(os.environ.get("FIVESHADES_CACHE") or platformdirs.user_cache_dir("fiveshades"))
    return root / "pools" / digest([settings, tracer_versions()]) / f"{digest(mast)}.npz"


def untraced_masts(scenario: Scenario) -> list[Position]:
    """The masts that the cache lacks."""
    settings = trace_settings(scenario)
    return [mast for mast in masts(scenario) if not cache_file(settings, mast).exists()]


def find_pool(scenario: Scenario) -> Pool | None:
    """The scenario's paths, if they need no tracing."""
    settings, wanted = trace_settings(scenario), masts(scenario)
    if not untraced_masts(scenario):
        parts = [read_pool(cache_file(settings, mast)) for mast in wanted]
        return replace(parts[0], masts={m: p.masts[m] for m, p in zip(wanted, parts, strict=True)})
    for path in sorted(SHIPPED.glob("*.npz")):
        pool = read_pool(path)
        if pool.settings == settings and pool.masts.keys() >= set(wanted):
            return pool
    return None
