"""The mathematics of spectrum sharing, with no I/O. docs/architecture.md is its map."""

from fiveshades.model.local import LocalOperators, LocalStation
from fiveshades.model.method import Method
from fiveshades.model.operator import Operator
