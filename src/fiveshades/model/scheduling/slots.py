"""A large operator's schedule: equal slots that a local search fills, then the best shares."""

import highspy
import numpy as np
from scipy.sparse import csr_array

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.kernels.search import SparseSearch
from fiveshades.model.scheduling.equations import EPSILON

_SOFTNESS_SLOTS = (3, 1.3)  # in the first and last sweep: so much less service weighs e times more
_LEARNING, _FORGETTING = 0.4, 0.04  # of a UE's standing weight, in each sweep
_SLACK = 0.4 * EPSILON  # the mean loss that a move may make, in the first sweep
_SHUFFLED_UES = 100  # a turn comes within this many of its place, so the search stays in the cache


def _softmax(logits: Reals) -> Reals:
    powers = np.exp(logits - logits.max())
    return np.asarray(powers / powers.sum())


def fill_slots(rho: csr_array, bs: Ints, layers: int, slots: Bools, sweeps: int) -> Reals:
    """Improve `slots` [slot, ue] in place, and give the UEs' mean weights, which sum to 1.

    One slot at a time is searched, with weights that stand in for the duals: they fall
    exponentially with a UE's service in the other slots. A UE that stays heavy from sweep to
    sweep keeps some of its weight, so that its service need not stay low to earn it.
    """
    search, rng = SparseSearch(rho, bs, layers), np.random.default_rng(0)
    ues, quality = len(bs), np.zeros(slots.shape)
    served, standing, total = np.zeros((3, ues))
    for slot, pattern in enumerate(slots):
        quality[slot] = search.improve(pattern, served, np.arange(0), served)
    served += quality.sum(axis=0)
    for sweep, softness in enumerate(np.geomspace(*_SOFTNESS_SLOTS, sweeps)):
        order = np.argsort(np.arange(ues) + _SHUFFLED_UES * rng.random(ues))
        slack = rng.exponential(_SLACK * max(1 - 1.1 * (sweep + 1) / sweeps, 0), ues + len(slots))
        for slot in rng.permutation(len(slots)):
            served -= quality[slot]
            dual = _softmax(standing - served / softness)
            quality[slot] = search.improve(slots[slot], dual + EPSILON, order, slack[slot:])
            served += quality[slot]
            total += dual * (sweep >= sweeps // 2)
        latest = np.log(np.maximum(_softmax(standing - served / softness), EPSILON / 30))
        standing = (1 - _FORGETTING) * (standing + _LEARNING * (latest - standing))
    return np.asarray(total / total.sum())


def best_shares(quality: Reals) -> Reals:
    """The master problem's optimum for qualities [pattern, ue]. A UE gets a row if it needs one."""
    patterns, ues = quality.shape
    lp, cost = highspy.Highs(), np.append(-EPSILON * quality.sum(axis=1), -1)
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    lp.addCols(patterns + 1, cost, np.zeros(patterns + 1), np.ones(patterns + 1), 0, [], [], [])
    lp.addRow(1, 1, patterns, np.arange(patterns), np.ones(patterns))
    shares, least, without_row = np.full(patterns, 1 / patterns), np.inf, np.ones(ues, bool)
    while len(short := np.flatnonzero(without_row & ((service := shares @ quality) < least))):
        short = short[np.argsort(service[short], kind="stable")[:patterns]]
        without_row[short] = False
        rows = csr_array(np.column_stack([quality.T[short], -np.ones(len(short))]))
        bounds = np.zeros(len(short)), np.full(len(short), np.inf)
        lp.addRows(len(short), *bounds, rows.nnz, rows.indptr, rows.indices, rows.data)
        lp.run()
        if (status := lp.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS could not solve the scheduler's LP: {status}")
        *values, least = lp.getSolution().col_value
        shares = np.array(values)
    shares[shares < 1e-9] = 0
    return np.asarray(shares / shares.sum())
