"""Stage 5, beams: the long-term, per-PRB and adaptive precoders."""

from fiveshades.model.precoding.adaptive import Adaptive
from fiveshades.model.precoding.cap import Capped
from fiveshades.model.precoding.equations import (
    equal_power,
    interference_covariance,
    long_term_beam,
    per_prb_precoder,
    regularization,
)
from fiveshades.model.precoding.fixed_weights import LongTerm
from fiveshades.model.precoding.kinds import PRECODERS, PrecoderKind
from fiveshades.model.precoding.knowledge import Beamformer, Beams, Knowledge, Precoder, stacked
from fiveshades.model.precoding.low_rank import LowRank
from fiveshades.model.precoding.tuning import LeakagePrice, Tuner
