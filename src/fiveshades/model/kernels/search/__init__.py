"""Searches for patterns. They load Numba, so import them only to schedule."""

from fiveshades.model.kernels.search.branching import branch_and_bound
from fiveshades.model.kernels.search.tabu import compiled, tabu_search
