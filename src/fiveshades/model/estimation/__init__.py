"""Stage 2, covariances: what an operator estimates from its soundings.

A covariance is kept as rows: vectors x [antenna] whose outer products x x^H sum to it. A matrix of
such rows is a factor, and the number of rows is its rank.
"""

from .coarse import SketchedSounding, coarse_sounding
from .covariances import CovarianceForm, CovarianceHeader, Covariances, PlainCovariances
from .denoiser import CovarianceDenoiser
from .eigenpairs import Eigenpairs, without_padding
from .equations import covariance
from .estimators import Denoised, Estimator, Interferer, Sketched
from .factors import Factors, covariance_bytes, pool_rows
from .reduced import (
    CoarseReducedEstimator,
    ReducedCsi,
    ReducedEstimator,
    ReducedSoundings,
    ReducedVictims,
)
from .robust_denoiser import RobustDenoiser
from .sketch import MAX_GROUPS, Sketch, noise_edge, sketch_bytes, sketch_of
from .soundings import Links, Soundings
from .victims import Victims, victims_of
