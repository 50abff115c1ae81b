"""The exact engine's inner loops, in tiles that stay in the processor's vector registers.

LAPACK stays well below the processor's peak on matrices of this size, and cannot join steps.
Each result here depends on its own inputs alone, whatever else is computed with it.

    `sums`      the victims' weighted covariances, summed for each pattern
    `cholesky`  the long-term beams against such sums, with `squaring` for their eigenvectors
    `streams`   the beams' fields at the UEs

`panels` has the layout of their matrices, and `machine` and `values` compile them with llvmlite.
This package is not meant to grow: write new methods with NumPy, LAPACK and Numba.
"""

from .cholesky import Cholesky, wanted_panels
from .streams import stream_fields
from .sums import panel_sums
