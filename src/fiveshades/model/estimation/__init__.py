"""Stage 2, covariances: what an operator makes of its soundings."""

from fiveshades.model.estimation.eigenpairs import Eigenpairs, denoise, without_padding
from fiveshades.model.estimation.factors import (
    Victims,
    covariance_factors,
    norms,
    pool_rows,
    principal_directions,
    shortened,
    triangular,
)
