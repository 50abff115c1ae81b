"""The rate that a stream can expect at a predicted SINR."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from fiveshades.basics import Reals
from fiveshades.model.radio import LinkModel

_STEP_DB = 0.5
_GRID_DB = np.arange(-28, 36 + _STEP_DB, _STEP_DB)
_UNCERTAINTY_DB = 1.5  # by which a real SINR scatters around a predicted one


class RateCurve(NamedTuple):
    """A link model on a flat channel, as a mean over the scatter of the SINR. Fields are [point].

    That mean is smooth, so it has a slope at the steps between MCSs and at the cap.
    """

    sinr: Reals  # ascending, in equal steps of dB
    efficiency: Reals  # in bit/s/Hz
    slope: Reals  # d efficiency / d ln SINR

    def efficiency_at(self, sinr: Reals) -> Reals:
        """Return the bit/s/Hz at some SINRs."""
        return np.asarray(np.interp(sinr, self.sinr, self.efficiency, left=0))

    def slope_at(self, sinr: Reals) -> Reals:
        """Return d efficiency / d ln SINR at some SINRs."""
        return np.asarray(np.interp(sinr, self.sinr, self.slope, left=0))


@cache
def rate_curve(link: LinkModel) -> RateCurve:
    """Return the curve of a link model."""
    sinr = 10 ** (_GRID_DB / 10)
    on_flat_channel = link.efficiency(sinr[:, None], np.ones(len(sinr)))
    smooth = scipy.ndimage.gaussian_filter1d(on_flat_channel, _UNCERTAINTY_DB / _STEP_DB)
    return RateCurve(sinr, smooth, np.maximum(np.gradient(smooth, np.log(sinr)), 0))
