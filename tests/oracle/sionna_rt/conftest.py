import pytest


@pytest.fixture(scope="module")
def etoile(sionna, paris):
    return sionna.load_scene(paris.scenario)
