import os

import pytest
from hypothesis import HealthCheck, settings

from fiveshades.oracle import World
from fiveshades.oracle.cache import find_pool
from fiveshades.scenario import load_scenario
from fiveshades.xapp.host import close_plugins

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    """Neither the user's settings nor their cache may reach a test."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [*(n for n in os.environ if n.startswith("FIVESHADES_")), "REDIS_URL"]:
            patch.delenv(name, raising=False)
        patch.setenv("FIVESHADES_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("COLUMNS", "120")
        yield
    close_plugins()


@pytest.fixture(scope="session")
def paris():
    scenario = load_scenario("paris")
    return World(scenario, find_pool(scenario))
