import pytest

from processes import CALLBACK_PORT, Up


@pytest.fixture(scope="package")
def testbed(tmp_path_factory):
    """One small testbed for all tests that leave its processes alone."""
    env = {"FIVESHADES_A1_CALLBACK_HOSTS": f"127.0.0.1:{CALLBACK_PORT}"}
    with Up(tmp_path_factory.mktemp("testbed"), env=env) as up:
        yield up.wait_ready()
