"""The child process that traces. It reads a job on standard input and prints JSON lines."""

import gc
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.oracle.cache import (
    cache_file,
    needs_nearby,
    trace_settings,
    tracer_of,
    tracer_versions,
)
from fiveshades.oracle.child import tell_parent
from fiveshades.oracle.pool import Pool, points_within, read_pool, write_pool
from fiveshades.scenario import Position, Scenario

_MIN_LLVM = 17
INSTALL_LLVM = (
    "Install it with `sudo apt-get install libllvm19` (Debian, Ubuntu) or `brew install llvm` "
    "(macOS). If it is installed, set DRJIT_LIBLLVM_PATH to its libLLVM file."
)


def require_backend() -> None:
    """Refuse early: on an old LLVM, Sionna imports well and then aborts the process."""
    import drjit

    if drjit.has_backend(drjit.JitBackend.CUDA):
        return
    major = drjit.detail.llvm_version()[0]
    if major < _MIN_LLVM:
        found = f"this machine has LLVM {major}" if major > 0 else "none was found"
        raise InputError(f"Tracing needs LLVM {_MIN_LLVM} or later, and {found}. {INSTALL_LLVM}")


def provenance_of(scenario: Scenario, settings: dict[str, Any]) -> dict[str, Any]:
    """What traces, and whom the scene comes from."""
    from fiveshades.oracle.sionna_rt import backend

    return {
        "fiveshades": version("fiveshades"),
        "tracer": tracer_of(settings),
        **tracer_versions(),
        "backend": backend(),
        "credit": scenario.scene.credit,
    }


def _trace(scenario: Scenario, masts: list[Position], force: bool) -> None:
    require_backend()
    from fiveshades.oracle import sionna_rt
    from fiveshades.oracle.geometry import outdoor_points
    from fiveshades.oracle.sionna_nearby import with_nearby

    settings = trace_settings(scenario)
    provenance = provenance_of(scenario, settings)
    scene, points_m = sionna_rt.load_scene(scenario), outdoor_points(scenario)
    if warnings := sionna_rt.scattering_warnings(scene, scenario.tracing):
        provenance["warnings"] = warnings

    def advance(links: int) -> None:
        tell_parent(links=links)

    radius_m = scenario.reach.radius_m
    for mast in masts:
        file, among = cache_file(settings, mast), points_within(points_m, mast, radius_m or np.inf)
        if file.exists() and not force:  # it lacks only what is nearby, so its paths stay
            pool = read_pool(file)
            advance(len(points_m))
        else:
            paths = sionna_rt.trace_mast(scene, scenario.tracing, mast, points_m, advance, among)
            write_pool(pool := Pool(settings, provenance, points_m, {mast: paths}), file)
            advance(len(points_m) - len(among))
        if needs_nearby(scenario):
            paths = pool.masts[mast]
            paths = with_nearby(scene, scenario.tracing, mast, points_m, paths, advance, among)
            write_pool(replace(pool, masts={mast: paths}), file)
            advance(len(points_m) - len(among))


def serve(trace: Callable[[Scenario, list[Position], bool], None]) -> None:
    """Do the job on standard input."""
    job = json.load(sys.stdin)
    try:
        todo = [tuple(mast) for mast in job["masts"]]
        trace(Scenario.model_validate(job["scenario"]), todo, job["force"])
    except InputError as error:
        tell_parent(error=str(error))
    gc.freeze()  # or the exit would search all of Sionna for garbage


if __name__ == "__main__":
    serve(_trace)
