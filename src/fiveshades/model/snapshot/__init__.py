"""The driver of a single drop: an expectation over the joint states, and its audit."""

from .audit import Auditor
from .evaluation import Evaluation, Measurement, Reception
from .local import LocalOperators, LocalStation
from .summary import summarize
