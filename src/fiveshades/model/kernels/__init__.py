"""Fast linear algebra. Tests hold it equal to the plain forms in each stage's `equations.py`.

A covariance comes in one of three forms, each with the module that handles it:

    factor    rows x [rank, antenna] that stand for the sum of x x^H (`rows`)
    packed    LAPACK's rectangular full packed form, in complex128 (`lapack`)
    triangle  its lower triangle column by column, as it is kept and sent (`triangles`)

The names here need only NumPy and SciPy. The subpackages compile their loops, so import one only
where it runs: `search` (patterns), `factoring` (the fast engine), `pathwise` (simulated time),
`combining` (UEs with several antennas), `pricing` (the method `tuned`) and `tiled` (the exact
engine).
"""

from .beams import (
    fields,
    gains,
    long_term_directions,
    null_beams,
    null_beams_by_lambda,
    per_prb_directions,
)
from .compiling import compiled
from .lapack import accumulate, lower_gram, packed_diagonal, packed_size
from .propagation import responses
from .rows import norms, packed_sums, principal_directions, quick_triangular, shortened, triangular
from .triangles import is_definite, order_of, outer_triangle, packed_from, summed_factor, traces
from .whitening import Whitener, loaded_factor
