"""Filling the cache with a scenario's paths: in a child process, or on a Dask cluster."""

from .child_process import ChildProcess, Progress, TraceJob, report_error, report_links
from .scene_pool import find_or_trace_scene, trace_scene
from .uma import large_scale_pool, uma_pool
