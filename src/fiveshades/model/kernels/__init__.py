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
from .lapack import accumulate, packed_diagonal, packed_size
from .propagation import responses
from .rows import norms, packed_sums, principal_directions, quick_triangular, shortened, triangular
from .triangles import is_definite, order_of, outer_triangle, packed_from, summed_factor, traces
from .whitening import Whitener
