"""Timelines of `paris-small`, in this process."""

from fiveshades.assembly import timed
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import open_source, time_varying_channel
from fiveshades.simulation import TimelineRun, local_timeline, run_timelines
from helpers import small_scenario

# Every part that has a state: handovers, an outer loop, and letters on their way.
BUSY = {
    "ues__speed_kmh": 200,
    "link__model": "nr",
    "traffic__load_mbps": 60,
    "sounding__period_s": 0.04,
    "timeline__ric_period_s": 0.05,
    "timeline__broker_period_s": 0.02,
    "timeline__broker_delay_s": 0.05,
}


def simulated(shade, duration_s, seed=0, toggles=(), options=None, scenario=None, **settings):
    scenario = scenario or small_scenario(**settings)
    later = [(time_s, make_policy(name)) for time_s, name in toggles]
    course = TimelineRun(scenario, make_policy(shade, options=options), later)
    return run_timelines([course], open_source(timed(scenario)), seed, duration_s)[0]


def channel_of(scenario, seed=0):
    return time_varying_channel(scenario, open_source(timed(scenario)), seed)


def timeline_of(scenario, step=0):
    return local_timeline(scenario, channel_of(scenario), step=step)
