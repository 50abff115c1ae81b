"""The paths to a scenario's incumbents: as BSs' maps show them, and as they truly are."""

from .pools import incumbent_pools, incumbent_warnings, trace_incumbents
from .surroundings import Surroundings
