import pytest


@pytest.fixture(autouse=True)
def _one_thread(monkeypatch):
    """On arrays this small, threads only wait for each other. A test of threads asks for them."""
    monkeypatch.setattr("fiveshades.basics.threads._MAX_THREADS", 1)
