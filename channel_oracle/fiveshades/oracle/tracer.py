"""The child process that traces. It reads a job on standard input and prints JSON lines."""

import gc
import json
import sys
from importlib.metadata import version
from typing import Any

from fiveshades.basics import InputError
from fiveshades.oracle.cache import TRACER, cache_file, trace_settings, tracer_versions
from fiveshades.oracle.pool import Pool, write_pool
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


def _say(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def _trace(scenario: Scenario, masts: list[Position]) -> None:
    require_backend()
    from fiveshades.oracle import sionna_rt
    from fiveshades.oracle.geometry import outdoor_points

    settings = trace_settings(scenario)
    provenance = {
        "fiveshades": version("fiveshades"),
        "tracer": TRACER,
        **tracer_versions(),
        "backend": sionna_rt.backend(),
        "credit": scenario.scene.credit,
    }
    scene, points_m = sionna_rt.load_scene(scenario), outdoor_points(scenario)
    for mast in masts:
        paths = sionna_rt.trace_mast(
            scene, scenario.tracing, mast, points_m, lambda n: _say(links=n)
        )
        write_pool(Pool(settings, provenance, points_m, {mast: paths}), cache_file(settings, mast))


if __name__ == "__main__":
    job = json.load(sys.stdin)
    try:
        _trace(Scenario.model_validate(job["scenario"]), [tuple(mast) for mast in job["masts"]])
    except InputError as error:
        _say(error=str(error))
    gc.freeze()  # or the exit would search all of Sionna for garbage
