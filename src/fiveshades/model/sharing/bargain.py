"""The broker's rule for a private share: Nash's bargain, from each operator's own band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fiveshades.basics import InputError, Reals

SHARES = np.arange(1, 20) / 20  # that can be agreed on. With no agreement the share is 1.
# An operator signs only for this gain, since its reports are late and coarse.
LEAST_GAIN = 0.02
_BYTES_FOR_A_SHARE = 4


class Offer(NamedTuple):
    """What one operator expects of each of the `SHARES`."""

    # [share]: the logarithm of its UEs' geometric mean rate, less that on its own band. It is -inf
    # for a share that is not on offer, and empty from an operator that keeps its band anyway.
    gain: Reals
    is_final: bool

    @property
    def nbytes(self) -> int:
        """Return the size of the gains."""
        return _BYTES_FOR_A_SHARE * len(self.gain)

    def check(self, *, is_member: bool) -> None:
        """Raise `InputError` unless the offer is well formed."""
        if len(self.gain) != len(SHARES) * is_member or not (self.gain < np.inf).all():
            raise InputError(
                f"An offer has a gain for each of {len(SHARES)} shares, or none from an operator "
                "that keeps its own band."
            )


def agreed_share(offers: Sequence[Offer]) -> float:
    """Return the share with the largest product of gains, among those that serve every operator.

    If none does, it is 1 after final offers. Before, it is the best for the operator that gains
    least, which the next rounds may yet lift.
    """
    gains = np.array([offer.gain for offer in offers if len(offer.gain)], dtype=np.float32)
    least = gains.min(axis=0) if len(gains) else np.zeros(len(SHARES))
    serves_all = least >= LEAST_GAIN
    if serves_all.any():
        return float(SHARES[serves_all][np.log(gains[:, serves_all]).sum(axis=0).argmax()])
    if any(offer.is_final for offer in offers):
        return 1.0
    return float(SHARES[least.argmax()])
