"""Fields and covariances straight from paths, with no channel matrix in between.

They load Numba, so import them only where they run.
"""

from .links import Rays, fields_of, rows_of
