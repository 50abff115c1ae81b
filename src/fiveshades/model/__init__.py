"""The mathematics of spectrum sharing, with no I/O. docs/architecture.md is its map."""

from .capabilities import (
    CONFLICTS,
    Feature,
    conflicts_among,
    policy_features,
    refusal,
    require_together,
)
from .engines import ENGINES, factored
from .method import Method, Parts
from .operator import BaseStation, Operator, bs_csi
