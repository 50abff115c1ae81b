"""The child process that traces from masts to a pool's points.

It reads a job on standard input, writes each mast's paths into the cache, and prints JSON lines.
"""

import gc
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from fiveshades.basics import InputError
from fiveshades.oracle.cache import (
    cache_file,
    needs_path_changes,
    package_versions,
    trace_settings,
    tracer_version,
)
from fiveshades.oracle.pool import Pool, points_within, read_pool, write_pool
from fiveshades.oracle.tracing import TraceJob, report_error, report_links
from fiveshades.scenario import Scenario

_MIN_LLVM = 17
INSTALL_LLVM = (
    "Install it with `sudo apt-get install libllvm19` (Debian, Ubuntu) or `brew install llvm` "
    "(macOS). If it is installed, set DRJIT_LIBLLVM_PATH to its libLLVM file."
)


def require_backend() -> None:
    """Refuse a machine with no GPU and an old LLVM, where Sionna would abort the process."""
    import drjit

    if drjit.has_backend(drjit.JitBackend.CUDA):
        return
    major = drjit.detail.llvm_version()[0]
    if major < _MIN_LLVM:
        found = f"this machine has LLVM {major}" if major > 0 else "none was found"
        raise InputError(f"Tracing needs LLVM {_MIN_LLVM} or later, and {found}. {INSTALL_LLVM}")


def provenance_of(scenario: Scenario, settings: dict[str, Any]) -> dict[str, Any]:
    """Return a new pool's provenance: the software that traces it, and the scene's credit."""
    from fiveshades.oracle.sionna_rt import backend

    return {
        "fiveshades": version("fiveshades"),
        "tracer": tracer_version(settings),
        **package_versions(),
        "backend": backend(),
        "credit": scenario.scene.credit,
    }


def _trace_masts(job: TraceJob) -> None:
    """Write each mast's file. Progress counts every point once, and again for path changes."""
    require_backend()
    from fiveshades.oracle import sionna_rt
    from fiveshades.oracle.scene_geometry import outdoor_points

    scenario = job.scenario
    settings = trace_settings(scenario)
    provenance = provenance_of(scenario, settings)
    scene = sionna_rt.load_scene(scenario)
    points_m = outdoor_points(scenario)
    if warnings := sionna_rt.scattering_warnings(scene, scenario.tracing):
        provenance["warnings"] = warnings

    for mast in job.masts:
        file = cache_file(settings, mast)
        in_radius = points_within(points_m, mast, scenario.reach.radius_m or np.inf)
        skipped_points = len(points_m) - len(in_radius)
        if file.exists() and not job.force:  # it lacks only the path changes, so its paths stay
            pool = read_pool(file)
            report_links(len(points_m))
        else:
            paths = sionna_rt.trace_mast(
                scene, scenario.tracing, mast, points_m, report_links, in_radius
            )
            pool = Pool(settings, provenance, points_m, {mast: paths})
            write_pool(pool, file)
            report_links(skipped_points)
        if needs_path_changes(scenario):
            paths = sionna_rt.with_path_changes(
                scene, scenario.tracing, mast, points_m, pool.masts[mast], report_links, in_radius
            )
            write_pool(replace(pool, masts={mast: paths}), file)
            report_links(skipped_points)


def run_job(trace: Callable[[TraceJob], None]) -> None:
    """Give `trace` the job on standard input, and report bad input to the parent process."""
    try:
        trace(TraceJob.from_json(sys.stdin.read()))
    except InputError as error:
        report_error(str(error))
    gc.freeze()  # or the exit would search all of Sionna for garbage


if __name__ == "__main__":
    run_job(_trace_masts)
