"""The pricing problem as a MILP on HiGHS."""

import highspy
import numpy as np

from fiveshades.basics import Bools, Ints, Reals


def solve_pricing_milp(
    rho: Reals, weight: Reals, serving_bs: Ints, layers: int, max_nodes: int
) -> tuple[Bools, float]:
    """Return the best pattern found, and a proven bound on the `pattern_value` of any.

    With membership a and quality q, the product a_k (1 - max_j rho[k, j] a_j) is linear as
    q_k <= a_k and q_k <= a_k - rho[k, j] (a_k + a_j - 1). The columns are all a, and then all q.
    """
    ues = len(weight)
    milp = highspy.Highs()
    milp.setOptionValue("output_flag", False)
    milp.setOptionValue("mip_max_nodes", max_nodes)
    for tolerance in ("mip_rel_gap", "mip_abs_gap", "mip_feasibility_tolerance"):
        milp.setOptionValue(tolerance, 1e-9)

    cost = np.concatenate([np.zeros(ues), -weight])
    milp.addCols(2 * ues, cost, np.zeros(2 * ues), np.ones(2 * ues), 0, [], [], [])
    milp.changeColsIntegrality(ues, np.arange(ues), [highspy.HighsVarType.kInteger] * ues)
    for bs in np.unique(serving_bs):
        served = np.flatnonzero(serving_bs == bs)
        milp.addRow(-np.inf, layers, len(served), served, np.ones(len(served)))
    for k in range(ues):
        milp.addRow(-np.inf, 0, 2, [ues + k, k], [1, -1])
        for j in np.flatnonzero(rho[k]):
            milp.addRow(-np.inf, rho[k, j], 3, [ues + k, k, j], [1, rho[k, j] - 1, rho[k, j]])

    milp.run()
    pattern = np.array(milp.getSolution().col_value[:ues]) > 0.5
    return pattern, -milp.getInfo().mip_dual_bound
