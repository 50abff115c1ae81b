"""What served UEs report on the beams that they get: their SINR, and their interference."""

from typing import NamedTuple

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.radio.link import LinkModel
from fiveshades.model.radio.reports import POWER_STEP_DB, SINR_RANGE_DB, SINR_STEP_DB, quantized_db


class LinkReports(NamedTuple):
    """Some UEs' reports. Both fields have one shape, and are 0 where a UE was not served."""

    sinr_db: Reals  # of the flat channel that carries as much as the UE's streams, as a CQI does
    interference_db: Reals  # all but its own streams, and the noise, over the noise at one antenna

    @classmethod
    def of_nobody(cls, shape: tuple[int, ...]) -> "LinkReports":
        """Return a table in which no UE was served."""
        return cls(np.zeros(shape), np.zeros(shape))


def link_reports(
    link: LinkModel, sinr: Reals, weights: Reals | None, interference: Reals
) -> LinkReports:
    """Return the quantized reports [ue] on SINRs [ue, column], which `weights` are as in `link`."""
    sinr_db = quantized_db(link.flat_sinr(sinr, weights), SINR_STEP_DB).clip(*SINR_RANGE_DB)
    return LinkReports(sinr_db, quantized_db(interference, POWER_STEP_DB))
