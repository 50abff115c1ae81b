"""The running testbed that the tests of the services share, and a client of it."""

import pytest

from fiveshades.client import Client
from processes import CALLBACK_PORT, Up


@pytest.fixture(scope="package")
def testbed(tmp_path_factory):
    """Yield one small testbed, for all tests that leave its processes alone."""
    env = {"FIVESHADES_A1_CALLBACK_HOSTS": f"127.0.0.1:{CALLBACK_PORT}"}
    with Up(tmp_path_factory.mktemp("testbed"), env=env) as up:
        yield up.wait_ready()


@pytest.fixture
def client(testbed):
    """Yield a client of the shared testbed on seed 0, and stop the live mode afterwards."""
    with Client(testbed.url) as client:
        client.new_drop(0)
        yield client
        client.set_live(0)
