"""The method `tuned`: beams, powers, ranks and turns for proportional fairness, by prices."""

from .cell import CellBeams, Conduct
from .messages import priced_messages
from .precoder import WEAK_SOUNDING_DB, Priced
from .rounds import (
    ROUNDS,
    MapCells,
    OfferRequest,
    OperatorRounds,
    PriceRequest,
    ProbeRequest,
    Request,
    Rounds,
    Tuned,
)
from .state import PRIVATE, SHARED, TuningState, band_shares_of, turns_for
from .utility import geometric_mean_mbps
