"""Runs in one process, for notebooks."""

from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result, UeExplanation
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.api import drop, explain, run, simulate, tf_dataset

__all__ = [
    "InputError",
    "Result",
    "TimelineResult",
    "UeExplanation",
    "drop",
    "explain",
    "run",
    "simulate",
    "tf_dataset",
]
