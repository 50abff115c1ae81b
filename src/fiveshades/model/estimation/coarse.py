"""The coarse engine's sketches, which are drawn with no whole noisy sounding in between.

A link's strong rows are taken from its noise-free uplink, and only they get noise. All else is a
white residual: the noise that is not drawn, and the weak rows. The constant was chosen on seeds 0
and 1 of `paris`.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.estimation.sketch import Sketch, all_eigenrows, noise_edge, sorted_pairs
from fiveshades.model.kernels import norms
from fiveshades.model.radio import Network, sound

_LEAST_ROW = 4.0  # times the noise's edge. A weaker row hardly shows beside all active UEs' noise.
_POWER_ITERATIONS = 2


class SketchedSounding(NamedTuple):
    """One sounding of one operator's UEs at one BS, as an engine with sketches takes it."""

    sketch: Sketch
    directions: Complexes | None  # [ue, antenna]: the principal ones, at the operator's own BS


def least_row_power(network: Network, bs: int, operator: int) -> float:
    """Return the least |x|^2 of a row that the coarse engine keeps of an unserved UE."""
    return _LEAST_ROW * noise_edge(network, bs, network.variance_at(bs, operator))


def _victim_rows(uplink: Complexes, serves: Bools, variance: float) -> Eigenpairs:
    """Return the rows of the unserved UEs' links that a sounding could show, strongest first.

    Their x x^H sum over the PRBs, and do not average over them.
    """
    from fiveshades.model.kernels.factoring import peel

    ues, prbs, antennas = uplink.shape
    # Below sqrt(antennas / PRBs) times the noise, a path raises no eigenvalue above the noise's.
    visible = prbs * variance * sqrt(antennas / prbs)
    ranks, _, rows = peel(
        uplink, np.where(serves, np.inf, visible), _POWER_ITERATIONS, edge=visible
    )
    owner = np.arange(ues).repeat(ranks)
    return Eigenpairs(rows[np.lexsort((-np.vecdot(rows, rows).real, owner))], owner, ues)


def _strongest_rows(pairs: Eigenpairs) -> Complexes:
    """Return each UE's first row, or zeros if it has none: [ue, antenna]."""
    ues_with_rows, first_row = np.unique(pairs.owner, return_index=True)
    rows = np.zeros((pairs.victims, pairs.rows.shape[1]), dtype=np.complex64)
    rows[ues_with_rows] = pairs.rows[first_row]
    return rows


def coarse_sounding(
    network: Network,
    bs: int,
    operator: int,
    uplink: Complexes,
    serves: Bools,
    served_estimate: Complexes,
    rng: np.random.Generator,
) -> SketchedSounding:
    """Return a sounding of one operator's UEs, from their noise-free `uplink` [ue, prb, antenna].

    `served_estimate` is the whole sounding of the UEs that the BS `serves`, which keep all rows.
    """
    ues, prbs, antennas = uplink.shape
    variance = network.variance_at(bs, operator)
    visible = _victim_rows(uplink, serves, variance)
    strong = visible.above(prbs * least_row_power(network, bs, operator))
    served_rows, place = all_eigenrows(served_estimate, np.arange(len(served_estimate)))
    served = Eigenpairs(served_rows, np.flatnonzero(serves)[place], ues)
    parts = [(served.rows, served.owner), (sound(strong.rows, variance, rng), strong.owner)]
    sketch = Sketch.of_rows(sorted_pairs(parts, ues, prbs))

    if grouped := int(np.count_nonzero(~serves)):
        energy = np.vecdot(uplink, uplink).real.sum(axis=1, dtype=float)
        weak_power = np.maximum(energy - strong.gains(), 0)[~serves].mean() / (prbs * antennas)
        undrawn_noise = variance * (1 - len(strong.rows) / (grouped * prbs))
        sketch = Sketch.with_white_residual(sketch.pairs, undrawn_noise + weak_power, grouped)
    if network.operator[bs] != operator:
        return SketchedSounding(sketch, None)
    directions = sound(_strongest_rows(visible), variance, rng).astype(complex)
    directions[serves] = _strongest_rows(served)[serves]
    return SketchedSounding(sketch, directions / norms(directions))
