"""Making a time-varying channel. The import is lazy: only a timeline loads Numba and meshes."""

from typing import TYPE_CHECKING

from fiveshades.assembly import setup_of, timed
from fiveshades.oracle.sources import Source, make_drop_generator
from fiveshades.scenario import Scenario

if TYPE_CHECKING:
    from fiveshades.oracle.moving import TimeVaryingChannel


def time_varying_channel(scenario: Scenario, source: Source, seed: int) -> "TimeVaryingChannel":
    """Return one drop's channel in simulated time. `source` is that of `timed(scenario)`."""
    from fiveshades.oracle.moving import TimeVaryingChannel

    drop_generator = make_drop_generator(timed(scenario), source)
    return TimeVaryingChannel(drop_generator, seed, setup_of(scenario, seed).clocks)
