import gc
import os

# As the command does, before NumPy loads: idle BLAS threads would spin on another worker's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from fiveshades.basics import InputError
from fiveshades.oracle import DropGenerator
from fiveshades.oracle.cache import find_pool
from fiveshades.scenario import load_scenario
from fiveshades.xapp.host import close_plugins
from processes import need

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
LONGEST = ["testbed", "test_terms.py", "test_tracing.py", "test_knowledge.py"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A worker takes a whole file, or all tests of the shared testbed. The longest go first."""
    if not hasattr(config, "workerinput"):
        return
    group = {i: "testbed" if "testbed" in i.fixturenames else i.path.name for i in items}
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group[item]))
    items.sort(key=lambda i: LONGEST.index(group[i]) if group[i] in LONGEST else len(LONGEST))


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all that the tests import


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
    return DropGenerator(scenario, find_pool(scenario))


@pytest.fixture(scope="session")
def sionna():
    from fiveshades.oracle.tracer import require_backend

    try:
        require_backend()
    except InputError as error:
        need(False, str(error))
    from fiveshades.oracle import sionna_rt

    return sionna_rt
