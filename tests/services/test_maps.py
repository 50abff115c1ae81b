"""Maps of a testbed's results."""

import pytest

from fiveshades.study import map_figure, map_geojson, run


@pytest.mark.slow
def test_a_testbeds_results_give_the_maps_of_run(client):
    served = [client.set_shade(shade) for shade in ("S0", "S3")]
    local = run("paris-small", shades=["S0", "S3"], seed=served[0].seed)
    assert map_geojson(served, "paris-small") == map_geojson(local, "paris-small")
    panel, *_ = map_figure(served, "paris-small", gain=True).axes
    assert panel.get_title("left") == "S3 full nulls"
