"""Finding traced paths: in the user's cache, or among the pools that ship with the package."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.oracle.pool import Pool, read_contents, read_masts, read_pool, with_radius
from fiveshades.scenario import Position, Scenario, digest, masts, scene_identity, ues_move
from fiveshades.storage import cache_folder, replacing

SHIPPED = Path(__file__).parent / "pools"
# Raise this with a change to the tracer that changes every scene's paths, the shipped ones too.
_TRACER_REVISION = 1
# And this with one that changes only some scenes'. The first had no welding, and its ground was
# one shape. `_carry_over` keeps the paths that are still right.
TRACER = 2
# Later settings enter a key only where they are set, so that earlier keys stay.
_FIRST_SETTINGS = {"pool_points", "rays", "max_depth", "diffraction", "refraction", "seed"}
TRACING_PACKAGES = ("sionna-rt", "mitsuba", "drjit")
_WITHIN = "within-"  # and a radius in metres: a folder of traces that end there
_read_shipped = cache(read_pool)
_shipped_contents = cache(read_contents)


def trace_settings(scenario: Scenario) -> dict[str, Any]:
    """Everything in a scenario that a mast's paths depend on, but for its position."""
    scene = scenario.scene.model_dump()
    settings = {
        "revision": _TRACER_REVISION,
        "scene": scene_identity(scenario.scene.source),
        "material": scene["material"],
        **({"materials": scene["materials"]} if scene["materials"] else {}),
        "carrier_hz": float(scenario.radio.carrier_hz),
        "x_m": list(scenario.ues.x_m),
        "y_m": list(scenario.ues.y_m),
        "height_m": float(scenario.ues.height_m),
        **scenario.tracing.model_dump(include=_FIRST_SETTINGS),
        **scenario.tracing.model_dump(exclude_defaults=True),
    }
    return with_radius(settings, scenario.reach.radius_m)


def tracer_versions() -> dict[str, str]:
    """The installed versions of the packages that trace."""
    return {package: version(package) for package in TRACING_PACKAGES}


def needs_arrivals(scenario: Scenario) -> bool:
    """Whether channels depend on where paths come from, which pools of format 1 do not say."""
    return scenario.ues.antennas > 1 or ues_move(scenario)


def needs_nearby(scenario: Scenario) -> bool:
    """Whether paths must begin and end as UEs move. With refraction, a wall ends none."""
    return ues_move(scenario) and not scenario.tracing.refraction


def tracer_of(settings: dict[str, Any]) -> int:
    """`TRACER`, or the next where its shared rays lost the mirror image in one triangle.

    That can be half of a scene's ground. In two of Sionna's scenes it is a piece of one high roof.
    """
    lost_paths = settings.get("shared_rays") and settings["scene"] not in ("etoile", "munich")
    return TRACER + bool(lost_paths)


def pool_folder(settings: dict[str, Any], tracer: int = TRACER) -> Path:
    """Where the paths of these settings are kept, to whatever radius they were traced."""
    tracer = tracer_of(settings) if tracer == TRACER else tracer
    key = digest([with_radius(settings, None), tracer_versions(), *[tracer] * (tracer > 1)])
    return cache_folder() / "pools" / key


def cache_file(
    settings: dict[str, Any], mast: Position, tracer: int = TRACER, *, arrivals: bool = True
) -> Path:
    """Where one mast's paths are kept. A file per mast lets a trace resume, and sites be added.

    Paths with arrivals lie beside those of format 1, which a new trace may not match to the bit.
    """
    folder = pool_folder(settings, tracer)
    if "radius_m" in settings:  # apart, so that no release takes it for a full trace
        folder /= f"{_WITHIN}{settings['radius_m']!r}"
    return folder / _file_name(mast, arrivals and tracer > 1)


def _file_name(mast: Position, arrivals: bool) -> str:
    return digest(mast) + (".v2.npz" if arrivals else ".npz")


def _wide_enough(settings: dict[str, Any]) -> list[Path]:
    """The folders of the traces that can serve these settings, from the narrowest to the full."""
    full, folders = pool_folder(settings), {}
    for folder in full.glob(f"{_WITHIN}*"):
        with suppress(ValueError):
            folders[float(folder.name.removeprefix(_WITHIN))] = folder
    return [*(folders[r] for r in sorted(folders) if r >= settings.get("radius_m", np.inf)), full]


def cached_files(scenario: Scenario, *, nearby: bool) -> dict[Position, Path]:
    """Of the masts that have one, the oldest file that will do, so that results stay."""
    kinds = [True] if needs_arrivals(scenario) else [False, True]
    folders = _wide_enough(trace_settings(scenario))

    def serving(mast: Position) -> Iterator[Path]:
        for folder, kind in product(folders, kinds):
            file = folder / _file_name(mast, kind)
            if file.exists() and (not nearby or read_contents(file)[2]):
                yield file

    return {mast: file for mast in masts(scenario) if (file := next(serving(mast), None))}


def _carry_over(scenario: Scenario, settings: dict[str, Any]) -> None:
    """Take the first tracer's paths into today's cache, if today's would find the same."""
    if not pool_folder(settings, 1).exists():
        return
    earlier = {
        old: new
        for mast in masts(scenario)
        if (old := cache_file(settings, mast, 1)).exists()
        and not (new := cache_file(settings, mast, arrivals=False)).exists()
        and not cache_file(settings, mast).exists()
    }
    if earlier:
        from fiveshades.oracle.geometry import outdoor_points, welded_meshes

        points_m = read_pool(next(iter(earlier))).points_m
        same_points = np.allclose(points_m, outdoor_points(scenario), rtol=0, atol=0.01)
        if same_points and not welded_meshes(scenario.scene.source):
            for old, new in earlier.items():
                with replacing(new) as file:
                    file.write(old.read_bytes())


def _served(scenario: Scenario) -> dict[Position, Path]:
    _carry_over(scenario, with_radius(trace_settings(scenario), None))
    return cached_files(scenario, nearby=needs_nearby(scenario))


def untraced_masts(scenario: Scenario) -> list[Position]:
    """The masts that the cache lacks."""
    served = _served(scenario)
    return [mast for mast in masts(scenario) if mast not in served]


def find_pool(scenario: Scenario) -> Pool | None:
    """The scenario's paths, if they need no tracing. None goes beyond its radius."""
    served, wanted, radius_m = _served(scenario), set(masts(scenario)), scenario.reach.radius_m
    if served.keys() == wanted:
        return read_masts(served.values(), radius_m)
    pool = shipped_pool(SHIPPED, with_radius(trace_settings(scenario), None), wanted)
    return pool and pool.within(radius_m)


def shipped_pool(folder: Path, settings: dict[str, Any], wanted: set[Position]) -> Pool | None:
    """The one in a folder that has these settings and masts."""
    for file in sorted(folder.glob("*.npz")):
        its_settings, its_masts, _ = _shipped_contents(file)
        if its_settings == settings and its_masts >= wanted:
            return _read_shipped(file)
    return None
