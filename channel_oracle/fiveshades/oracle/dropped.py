"""The channels of a drop on a pool's points, which `fiveshades.oracle.drops` defines."""

from fiveshades.oracle.drops import UmaDropGenerator

__all__ = ["UmaDropGenerator"]
