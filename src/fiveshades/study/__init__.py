"""Runs in one process, for notebooks."""

from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result, UeExplanation
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.api import compare, drop, explain, run, simulate, tf_dataset
from fiveshades.study.maps import map_figure, map_geojson

__all__ = [
    "InputError",
    "Result",
    "TimelineResult",
    "UeExplanation",
    "compare",
    "drop",
    "explain",
    "map_figure",
    "map_geojson",
    "run",
    "simulate",
    "tf_dataset",
]
