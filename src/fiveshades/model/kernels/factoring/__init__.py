"""The compiled loops of the fast engine. They load Numba, so import them only where they run."""

from .arrivals import sum_arrivals
from .peeling import peel
from .woodbury import Woodbury
