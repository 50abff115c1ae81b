"""The paths to a scenario's incumbents: as BSs' gain maps show them, and as they truly are."""

from .links import IncumbentLinks
from .pools import incumbent_pools, incumbent_warnings, trace_incumbents
