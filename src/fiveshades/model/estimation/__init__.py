"""Stage 2, covariances: what an operator makes of its soundings."""

from fiveshades.model.estimation.eigenpairs import Eigenpairs, without_padding
from fiveshades.model.estimation.equations import covariance
from fiveshades.model.estimation.estimators import Denoised, Estimator, Interferer
from fiveshades.model.estimation.factors import Victims, pool_rows
from fiveshades.model.estimation.soundings import Links, Soundings
