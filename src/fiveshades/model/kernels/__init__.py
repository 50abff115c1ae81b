"""Fast linear algebra. Tests hold it equal to the stages' plain equations."""

from fiveshades.model.kernels.lapack import (
    accumulate,
    accumulate_many,
    cholesky_rows,
    factorize,
    outer_sum,
    packed_diagonal,
    packed_size,
    solve,
    solve_definite,
)
from fiveshades.model.kernels.principal import principal_vectors
