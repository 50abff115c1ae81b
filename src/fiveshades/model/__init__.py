"""The mathematics of spectrum sharing, with no I/O. docs/architecture.md is its map."""

from .engines import ENGINES, factored
from .local import LocalOperators, LocalStation
from .method import Method
from .operator import Operator
