"""The weights by which an operator asks the others to protect some of its UEs more.

Where nulls cannot be trusted, a UE beside a foreign BS gets interference whatever that BS does, and
yet its strong link would set the BS's nulls. The constants were chosen on seeds 0 to 5 of `paris`.
"""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.estimation import Soundings

# A UE's tolerance is the INR that it can bear.
_USUAL_TOLERANCE = 60.0  # a UE with this tolerance has the weight 1
_LEAST_TOLERANCE = 3.0
_MOST_FROM_SIGNAL = 400.0  # the most that a UE's signal adds to its tolerance
_SIGNAL_SHARE = 0.03  # of a UE's SNR, which adds to its tolerance
_LEAKAGE_SHARE = 0.3  # of the INR from calibration leakage, which adds to it too
MOST_URGENT = _USUAL_TOLERANCE / _LEAST_TOLERANCE  # the largest weight


@dataclass(frozen=True)
class Urgency:
    """A weighting of each UE's covariance by the inverse of the INR that the UE can tolerate."""

    calibration_leakage: float  # the share of a beam's power that no null takes away

    def __call__(self, soundings: Soundings) -> Reals:
        """Return each UE's weight: [ue].

        A UE tolerates more the stronger its signal is, and the more leakage it gets anyway.
        """
        network = soundings.network
        signal_snr = np.zeros(len(soundings.serving_bs))
        leakage_inr = np.zeros(len(soundings.serving_bs))
        for bs, power_w in enumerate(network.power_w):
            snr = soundings.eigenpairs(bs).gains() * power_w / network.noise_w
            serves = soundings.serves(bs)
            known = soundings.known(bs)
            signal_snr[known] += serves * snr / network.layers
            leakage_inr[known] += ~serves * snr * self.calibration_leakage / network.antennas_at(bs)
        from_signal = np.minimum(_SIGNAL_SHARE * signal_snr, _MOST_FROM_SIGNAL)
        tolerance = _LEAST_TOLERANCE + from_signal + _LEAKAGE_SHARE * leakage_inr
        return np.asarray(_USUAL_TOLERANCE / tolerance)
