"""The way to a timeline's world. It is apart, so that only a timeline loads Numba and meshes."""

from typing import TYPE_CHECKING

from fiveshades.oracle.sources import Source, make_drop_generator
from fiveshades.scenario import Scenario, setup_of, timed

if TYPE_CHECKING:
    from fiveshades.oracle.moving import TimeVaryingChannel


def time_varying_channel(scenario: Scenario, source: Source, seed: int) -> "TimeVaryingChannel":
    """One drop. The source must be that of the `timed` scenario."""
    from fiveshades.oracle.moving import TimeVaryingChannel

    return TimeVaryingChannel(
        make_drop_generator(timed(scenario), source), seed, setup_of(scenario, seed).clocks
    )
