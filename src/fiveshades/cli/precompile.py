"""Small runs that fill Numba's cache with the model's loops. The image's build calls this."""

from fiveshades.assembly import timed
from fiveshades.model.scheduling import compile_search
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation, TimelineRun, run_timelines

_CITY_UES = 1000  # enough UEs for the scheduler to take its search for large networks


def precompile() -> None:
    """Compile all engines for one UE antenna and several, each method, and a timeline."""
    jobs = [
        Job(make_policy("S3", options=options))
        for options in ({}, {"objective": "proportional-fair"}, {"method": "tuned"})
    ]
    for engine in ("exact", "fast", "coarse"):
        for antennas in (1, 2):
            settings = {"precoder.engine": engine, "ues.antennas": antennas}
            scenario = with_settings(load_scenario("paris-small"), settings)
            channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
            Simulation(scenario, channels).evaluate(jobs)
    moving = timed(with_settings(load_scenario("paris-small"), {"ues.speed_kmh": 3}))
    run_timelines([TimelineRun(moving, jobs[0].policy)], open_source(moving), 0, 0.01)
    compile_search(_CITY_UES)


if __name__ == "__main__":
    precompile()
