"""Tracing with Sionna RT. Import this only after `require_backend`, in a child process."""

import mitsuba as mi
import sionna.rt as rt

from .mast_trace import trace_mast
from .path_changes import with_path_changes
from .path_solver import LosslessPathSolver, place
from .scene import backend, load_scene, scattering_warnings
