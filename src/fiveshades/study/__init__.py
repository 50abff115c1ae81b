"""Runs in one process, for notebooks."""

from fiveshades.basics import InputError
from fiveshades.model.evaluation import Result
from fiveshades.study.api import drop, run, tf_dataset

__all__ = ["InputError", "Result", "drop", "run", "tf_dataset"]
