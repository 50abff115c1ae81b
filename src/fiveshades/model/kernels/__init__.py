"""Fast linear algebra. Tests hold it equal to the stages' plain equations."""

from .beams import (
    fields,
    gains,
    long_term_directions,
    null_beams,
    null_beams_by_lambda,
    per_prb_directions,
)
from .compiling import compiled
from .propagation import responses
from .rows import norms, packed_sums, principal_directions, shortened, triangular
