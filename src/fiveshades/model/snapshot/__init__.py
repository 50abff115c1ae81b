"""The driver of a single drop: an expectation over the joint states, and its audit."""

from .audit import Auditor
from .breakdown import breakdown_of
from .codebook import CodebookOperators
from .evaluation import Evaluation, Reception
from .home_operators import HomeOperators
from .local import LocalOperators, LocalStation
from .nulls import nulled_ues
from .rates import Measurement
from .rounds import LocalRounds
from .summary import summarize
