"""Searches for patterns. They load Numba, so import them only to schedule."""

from fiveshades.model.kernels.search.branching import branch_and_bound
from fiveshades.model.kernels.search.rate_tabu import climb_rates
from fiveshades.model.kernels.search.tabu import tabu_search
