"""Searches for the pattern of UEs with the most value, which column generation calls pricing.

A pattern's value is the sum over its members k of weight[k] (1 - worst[k]), where worst[k] is the
largest rho[k, j] over the members j. It has at most `layers` members of each BS.

    `tabu`       a heuristic search on a dense rho
    `sparse`     a heuristic search on a sparse rho, for large operators
    `branching`  an exact search, for weights that lie mostly on a few UEs
    `subsets`    a bound on the value, for any weights on some 50 UEs
    `rate_tabu`  a heuristic search in which the value is a sum of predicted rates

They load Numba, so import them only to schedule.
"""

from .branching import branch_and_bound
from .rate_tabu import climb_rates
from .sparse import SparseSearch
from .subsets import value_bound
from .tabu import tabu_search
