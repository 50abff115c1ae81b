"""Runs in one process, for notebooks. docs/python.md shows their use."""

from fiveshades.model._errors import InputError
from fiveshades.model._result import Result
from fiveshades.study._api import drop, run, tf_dataset

__all__ = ["InputError", "Result", "drop", "run", "tf_dataset"]
