"""Finding traced paths: in the user's cache, or among the pools that ship with the package.

The cache has a folder for each set of trace settings, and in it a file for each mast.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.oracle.pool import Pool, read_masts, read_pool, read_summary, with_radius
from fiveshades.scenario import Position, Scenario, digest, masts, scene_identity, ues_move
from fiveshades.storage import cache_folder, replacing

SHIPPED = Path(__file__).parent / "pools"
TRACING_PACKAGES = ("sionna-rt", "mitsuba", "drjit")

# Raise this with a change to the tracer that changes every scene's paths, the shipped ones too.
_SETTINGS_REVISION = 1
# Raise this with a change that affects only some scenes. Version 1 welds no meshes, and takes one
# shape for the ground. `_adopt_version_1_paths` keeps those of its paths that are right.
TRACER_VERSION = 2
# These tracing settings are in every cache key. The others enter it only where they differ from
# their defaults, so that a new setting changes no existing key.
_ALWAYS_IN_KEY = {"pool_points", "rays", "max_depth", "diffraction", "refraction", "seed"}
_RADIUS_PREFIX = "within-"  # with a radius in metres, it names the folder of traces that end there

_read_shipped = cache(read_pool)
_read_shipped_summary = cache(read_summary)


def forget_shipped_pools() -> None:
    """Free the shipped pools that this process has read, if it needs them no more."""
    _read_shipped.cache_clear()


def trace_settings(scenario: Scenario) -> dict[str, Any]:
    """Return everything in a scenario that a mast's paths depend on, but for its position."""
    scene = scenario.scene.model_dump()
    settings = {
        "revision": _SETTINGS_REVISION,
        "scene": scene_identity(scenario.scene.source),
        "material": scene["material"],
        **({"materials": scene["materials"]} if scene["materials"] else {}),
        "carrier_hz": float(scenario.radio.carrier_hz),
        "x_m": list(scenario.ues.x_m),
        "y_m": list(scenario.ues.y_m),
        "height_m": float(scenario.ues.height_m),
        **scenario.tracing.model_dump(include=_ALWAYS_IN_KEY),
        **scenario.tracing.model_dump(exclude_defaults=True),
    }
    return with_radius(settings, scenario.reach.radius_m)


def package_versions() -> dict[str, str]:
    """Return the installed versions of the packages that trace."""
    return {package: version(package) for package in TRACING_PACKAGES}


def needs_arrivals(scenario: Scenario) -> bool:
    """Return whether the channels depend on angles of arrival, which pools of format 1 lack."""
    return scenario.ues.antennas > 1 or ues_move(scenario)


def needs_path_changes(scenario: Scenario) -> bool:
    """Return whether the pool needs `PathChanges`, by which paths begin and end as UEs move.

    With refraction it needs none, since a wall then ends no path.
    """
    return ues_move(scenario) and not scenario.tracing.refraction


def tracer_version(settings: dict[str, Any]) -> int:
    """Return the tracer's version for these settings, which is part of their cache key.

    Shared rays count as one version more. Their files of version 2 lack the reflection in the
    scene's first triangle, which can be half of the ground. In `etoile` and `munich` it is only a
    piece of one high roof, so those files serve.
    """
    if settings.get("shared_rays") and settings["scene"] not in ("etoile", "munich"):
        return TRACER_VERSION + 1
    return TRACER_VERSION


def pool_folder(settings: dict[str, Any], tracer: int = TRACER_VERSION) -> Path:
    """Return the folder for the paths of these settings, to whatever radius they were traced."""
    if tracer == TRACER_VERSION:
        tracer = tracer_version(settings)
    key: list[object] = [with_radius(settings, None), package_versions()]
    if tracer > 1:
        key.append(tracer)
    return cache_folder() / "pools" / digest(key)


def cache_file(
    settings: dict[str, Any], mast: Position, tracer: int = TRACER_VERSION, *, arrivals: bool = True
) -> Path:
    """Return the file for one mast's paths. With a file per mast, a trace can resume or add sites.

    `arrivals` selects the file of pool format 2, which has angles of arrival. It does not replace a
    file of format 1, whose paths a new trace may not match to the bit.
    """
    folder = pool_folder(settings, tracer)
    if "radius_m" in settings:  # a subfolder, so that no release takes it for a full trace
        folder /= f"{_RADIUS_PREFIX}{settings['radius_m']!r}"
    return folder / _file_name(mast, arrivals and tracer > 1)


def _file_name(mast: Position, arrivals: bool) -> str:
    return digest(mast) + (".v2.npz" if arrivals else ".npz")


def _folders_wide_enough(settings: dict[str, Any]) -> list[Path]:
    """Return the folders of traces that cover the settings' radius, the narrowest first."""
    full_trace = pool_folder(settings)
    by_radius = {}
    for folder in full_trace.glob(f"{_RADIUS_PREFIX}*"):
        with suppress(ValueError):
            by_radius[float(folder.name.removeprefix(_RADIUS_PREFIX))] = folder
    needed_m = settings.get("radius_m", np.inf)
    limited = [by_radius[radius_m] for radius_m in sorted(by_radius) if radius_m >= needed_m]
    return [*limited, full_trace]


def cached_files(scenario: Scenario, *, with_changes: bool) -> dict[Position, Path]:
    """Return a cached file that serves the scenario, for each mast that has one.

    The older format is preferred, so that results stay. `with_changes` asks for `PathChanges`.
    """
    formats = [True] if needs_arrivals(scenario) else [False, True]  # values of `arrivals`
    folders = _folders_wide_enough(trace_settings(scenario))

    def usable_files(mast: Position) -> Iterator[Path]:
        for folder, arrivals in product(folders, formats):
            file = folder / _file_name(mast, arrivals)
            if file.exists() and (not with_changes or read_summary(file).has_changes):
                yield file

    first_files = {mast: next(usable_files(mast), None) for mast in masts(scenario)}
    return {mast: file for mast, file in first_files.items() if file}


def _adopt_version_1_paths(scenario: Scenario, settings: dict[str, Any]) -> None:
    """Copy the paths of tracer version 1 to the present key, if this tracer would find the same."""
    if not pool_folder(settings, tracer=1).exists():
        return
    copies = {}
    for mast in masts(scenario):
        old_file = cache_file(settings, mast, tracer=1)
        new_file = cache_file(settings, mast, arrivals=False)
        if old_file.exists() and not new_file.exists() and not cache_file(settings, mast).exists():
            copies[old_file] = new_file
    if not copies:
        return
    from fiveshades.oracle.scene_geometry import outdoor_points, welded_meshes

    points_m = read_pool(next(iter(copies))).points_m
    same_points = np.allclose(points_m, outdoor_points(scenario), rtol=0, atol=0.01)
    if same_points and not welded_meshes(scenario.scene.source):
        for old_file, new_file in copies.items():
            with replacing(new_file) as file:
                file.write(old_file.read_bytes())


def _complete_files(scenario: Scenario) -> dict[Position, Path]:
    """Return the file of each mast whose cached paths have all that the scenario needs."""
    _adopt_version_1_paths(scenario, with_radius(trace_settings(scenario), None))
    return cached_files(scenario, with_changes=needs_path_changes(scenario))


def untraced_masts(scenario: Scenario) -> list[Position]:
    """Return the masts that the cache lacks."""
    files = _complete_files(scenario)
    return [mast for mast in masts(scenario) if mast not in files]


def find_pool(scenario: Scenario) -> Pool | None:
    """Return the scenario's paths within its radius, or None if some must be traced first."""
    files = _complete_files(scenario)
    needed_masts = set(masts(scenario))
    radius_m = scenario.reach.radius_m
    if files.keys() == needed_masts:
        return read_masts(files.values(), radius_m)
    pool = shipped_pool(SHIPPED, with_radius(trace_settings(scenario), None), needed_masts)
    return pool.within(radius_m) if pool else None


def shipped_pool(
    folder: Path, settings: dict[str, Any], needed_masts: set[Position]
) -> Pool | None:
    """Return the pool in a folder that has these settings and masts, or None."""
    for file in sorted(folder.glob("*.npz")):
        summary = _read_shipped_summary(file)
        if summary.settings == settings and summary.masts >= needed_masts:
            return _read_shipped(file)
    return None
