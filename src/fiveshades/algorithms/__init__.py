"""The paper's precoders, scheduler and metrics, as plain functions on NumPy arrays.

A beam `w` delivers `power_w * abs(h.conj() @ w) ** 2` over the channel `h`. Its squared norm is its
share of its BS's power, and all powers are per PRB. No function changes its arguments.
"""

from fiveshades.algorithms.evaluation import LinkQuality, link_quality, rates_mbps
from fiveshades.algorithms.precoding import covariances, long_term_beams, per_prb_beams
from fiveshades.algorithms.scheduling import correlations, max_min_schedule
from fiveshades.basics import InputError
from fiveshades.model.radio import Schedule

__all__ = [
    "InputError",
    "LinkQuality",
    "Schedule",
    "correlations",
    "covariances",
    "link_quality",
    "long_term_beams",
    "max_min_schedule",
    "per_prb_beams",
    "rates_mbps",
]
