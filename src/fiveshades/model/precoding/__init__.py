"""Stage 5, beams: the long-term, per-PRB and adaptive precoders."""

from .adaptive import Adaptive
from .cap import Capped, CappedByPower
from .equations import (
    equal_power,
    interference_covariance,
    long_term_beam,
    per_prb_precoder,
    regularization,
)
from .fast import FastLongTerm
from .fixed_weights import LongTerm, within_precision
from .interfaces import (
    Allocation,
    Allocations,
    Beamformer,
    Beams,
    BeamWeights,
    BsCsi,
    Precoder,
    choice_table,
    stacked,
)
from .kinds import PRECODERS, EngineName, PrecoderKind
from .low_rank import LowRank
from .multi_stream import MultiStream
from .protecting import Protecting
from .reduced import ReducedLongTerm
from .tuning import LeakagePrice, Tuner, Tuning
from .zoned import Zoned
