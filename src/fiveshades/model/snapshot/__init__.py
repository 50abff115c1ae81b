"""The driver of a single drop: an expectation over the joint states, and its audit."""

from .audit import Auditor
from .evaluation import Evaluation, Reception
from .local import LocalOperators, LocalStation
from .rates import Measurement
from .summary import summarize
