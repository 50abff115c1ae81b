"""Stage 6, SINR and rates: joint states, what UEs receive, the result and the audit."""

from fiveshades.model.evaluation.audit import Auditor
from fiveshades.model.evaluation.equations import beam_gain, inr, sinr, spectral_efficiency
from fiveshades.model.evaluation.radiation import (
    AZIMUTHS_DEG,
    ELEVATIONS_DEG,
    radiated_gain,
    strongest_directions_deg,
)
from fiveshades.model.evaluation.reception import Evaluation, Measurement, Reception
from fiveshades.model.evaluation.result import Metrics, Result
from fiveshades.model.evaluation.states import DEFAULT_STATES, parse_states
from fiveshades.model.evaluation.summary import RATIOS, decibels, summarize, weighted_quantiles
