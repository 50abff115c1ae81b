"""Stage 2, covariances: what an operator makes of its soundings."""

from .denoiser import CovarianceDenoiser
from .eigenpairs import Eigenpairs, without_padding
from .equations import covariance
from .estimators import Denoised, Estimator, Interferer, Sketched
from .factors import Covariances, Victims, pool_rows, victims_of
from .reduced import ReducedCsi, ReducedEstimator, ReducedSoundings, ReducedVictims
from .robust_denoiser import RobustDenoiser
from .sketch import MAX_GROUPS, Sketch, noise_edge, sketch_of
from .soundings import Links, Soundings
