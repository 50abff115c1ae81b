"""Fills Numba's cache with the model's loops, by small runs. The image's build calls this."""

from fiveshades.model.scheduling import compile_search
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_world, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

_CITY_UES = 1000


def precompile() -> None:
    """For both engines, UEs with one antenna or several, every objective and any size."""
    jobs = [Job(make_policy("S3", options=o)) for o in ({}, {"objective": "proportional-fair"})]
    for engine in ("exact", "fast"):
        for antennas in (1, 2):
            settings = {"precoder.engine": engine, "ues.antennas": antennas}
            scenario = with_settings(load_scenario("paris-small"), settings)
            channels = make_world(scenario, open_source(scenario)).drop(0)
            Simulation(scenario, channels).evaluate(jobs)
    compile_search(_CITY_UES)


if __name__ == "__main__":
    precompile()
