"""Runs in one process, for notebooks."""

from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result
from fiveshades.model.timeline import TimelineResult
from fiveshades.study.api import drop, run, simulate, tf_dataset

__all__ = ["InputError", "Result", "TimelineResult", "drop", "run", "simulate", "tf_dataset"]
