import pytest

from processes import Up


@pytest.fixture(scope="package")
def testbed(tmp_path_factory):
    """One small testbed for all tests that leave its processes alone."""
    with Up(tmp_path_factory.mktemp("testbed")) as up:
        yield up.wait_ready()
