"""Searches for patterns. They load Numba, so import them only to schedule."""

from .branching import branch_and_bound
from .rate_tabu import climb_rates
from .sparse import SparseSearch
from .subsets import value_bound
from .tabu import tabu_search
