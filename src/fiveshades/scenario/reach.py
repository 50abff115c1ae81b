"""The `reach` section of a scenario."""

from pydantic import Field

from fiveshades.basics import Section


class Reach(Section):
    """Which UEs a BS knows. By default all. The other BSs count as a floor of interference."""

    min_snr_db: float | None = Field(None, ge=-200, le=100)
    """A BS knows the UEs that hear one of its antennas this well, at its full power. Try -10."""
    radius_m: float | None = Field(None, ge=10, le=1e6)
    """And only those this near its mast, along the ground. No path is traced any farther."""

    @property
    def is_limited(self) -> bool:
        """Whether a BS may not know some UE."""
        return self.min_snr_db is not None or self.radius_m is not None
