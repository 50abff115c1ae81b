"""Hides AVX-512 from the compilers of each Python that has this folder on its path.

Numba, the tiled kernels and Dr.Jit ask the processor what it can do, and no variable changes the
answer for all. Each module is changed only once it is imported, so other processes stay as small.
"""

import ctypes
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType


def _hold_llvmlite(binding: ModuleType) -> None:
    features = binding.get_host_cpu_features()
    wider = [name for name in features if name.startswith(("avx512", "avx10", "evex"))]
    features.update(dict.fromkeys(wider, False))
    binding.get_host_cpu_features = lambda: features
    binding.get_host_cpu_name = lambda: "haswell"


def _hold_drjit(drjit: ModuleType) -> None:
    core = ctypes.CDLL(str(Path(drjit.__file__).with_name("libdrjit-core.so")))
    set_target = core._Z19jit_llvm_set_targetPKcS0_j  # Python has no name for it
    set_target(b"haswell", b"+avx2,+fma", 8)


_HOLDS = {"llvmlite.binding": _hold_llvmlite, "drjit": _hold_drjit}


class _HoldingLoader(Loader):
    """A loader that changes a module once it has run."""

    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _HOLDS[module.__name__](module)


class _HoldingFinder(MetaPathFinder):
    """A finder of the modules in `_HOLDS`."""

    def find_spec(self, name: str, path: list[str], target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _HOLDS else None
        if spec:
            spec.loader = _HoldingLoader(spec.loader)
        return spec


sys.meta_path.insert(0, _HoldingFinder())
