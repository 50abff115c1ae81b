"""The method `tuned`: beams, powers, ranks and turns for proportional fairness, by prices."""

from .cell import CellBeams, Conduct
from .learning import correct_predictions, interference_price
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
    price_rounds,
)
from .search import Prediction
from .state import PRIVATE, SHARED, TuningState, band_shares_of, turns_for
from .utility import LEAST_MBPS, geometric_mean_mbps
