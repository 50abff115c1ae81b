"""What an operator learns from its UEs' reports: where its predictions fail, and its prices."""

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.radio import LinkReports, Network
from fiveshades.model.tuned.rate_curve import rate_curve
from fiveshades.model.tuned.search import Prediction
from fiveshades.model.tuned.state import TuningState

_LEAST_UNEXPLAINED = 0.25  # of a reported interference, however much the BS's own beams explain
_GAIN_RANGE = (1e-3, 1e3)


def _moved(known: Reals, samples: Reals, is_sampled: Bools, step: float) -> Reals:
    """Return values [ue] moved toward the geometric mean of their samples [turn, ue], if any."""
    count = is_sampled.sum(axis=0)
    mean = np.log(np.where(is_sampled, samples, 1)).sum(axis=0) / np.maximum(count, 1)
    return np.where(count > 0, known ** (1 - step) * np.exp(step * mean), known)


def correct_predictions(
    state: TuningState,
    zone: int,
    rank: Ints,
    expected: Prediction,
    reports: LinkReports,
    step: float,
) -> Reals:
    """Move a zone's floors and gains by a `step` toward what the reports show.

    The tables are [turn, ue]. Return the interference that explains each report.
    """
    reported = 10 ** (reports.interference_db / 10)
    floor = np.maximum(reported - expected.intra_cell, np.maximum(_LEAST_UNEXPLAINED * reported, 1))
    state.floor[zone] = _moved(state.floor[zone], floor, rank > 0, step)

    interference = floor + expected.intra_cell
    sinr = 10 ** (reports.sinr_db / 10)
    seen = np.clip(sinr * interference / np.maximum(expected.signal, 1e-30), *_GAIN_RANGE)
    gain = state.gain[zone]
    for index in range(len(gain)):
        has_rank = rank == index + 1
        gain[index] = _moved(gain[index], seen, has_rank, step)
        # A rank that was not tried is taken to do no better than a lower one.
        ues = has_rank.any(axis=0)
        gain[index + 1 :, ues] = np.minimum(gain[index + 1 :, ues], gain[index, ues])
        gain[:index, ues] = np.maximum(gain[:index, ues], gain[index, ues])
    return np.asarray(interference)


def interference_price(
    network: Network, utility_per_bit: Reals, rank: Ints, sinr: Reals, interference: Reals
) -> Reals:
    """Return a = (d utility / d ln SINR) / I, the price of interference from another cell.

    A UE with several antennas rejects some of that. Dividing by the root of their number did best
    in `paris-field` and `paris-nr`.
    """
    slope = rate_curve(network.link).slope_at(sinr)
    elasticity = np.asarray(utility_per_bit * rank) * slope
    return np.asarray(elasticity / interference / np.sqrt(network.ue_antennas))
