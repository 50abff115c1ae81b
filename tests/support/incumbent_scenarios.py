"""`paris-small` among the incumbents of `paris-incumbents`, whose shipped paths serve it too."""

from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation
from helpers import small_scenario

PARIS = load_scenario("paris-incumbents")
NAMES = ["roof-link", "hill-link", "teleport", "low-orbit"]


def among_incumbents(settings=None, kept=slice(None)):
    own = {"scene": PARIS.scene, "incumbents": PARIS.incumbents[kept]}
    macro = {"radio.tx_power_dbm": 51, "radio.calibration_error_deg": 5, "radio.simulated_prbs": 8}
    return with_settings(small_scenario().model_copy(update=own), macro | (settings or {}))


def simulation_of(scenario, seed=0):
    return Simulation(
        scenario, make_drop_generator(scenario, open_source(scenario)).drop(seed), threads=1
    )


def job(shade, states="sample:40", **options):
    return Job(make_policy(shade, options=options), states)
