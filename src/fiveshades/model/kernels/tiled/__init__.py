"""The exact engine's inner loops, in tiles that stay in the processor's vector registers.

LAPACK stays well below the processor's peak on matrices of this size, and cannot join steps.
Each result here depends on its own inputs alone, whatever else is computed with it.
"""

from .cholesky import Cholesky, wanted_panels
from .streams import stream_fields
from .sums import panel_sums
