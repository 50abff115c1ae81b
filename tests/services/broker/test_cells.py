"""One cell's beams and schedule, as `/v1/cells` shows them."""

import numpy as np
import pytest

from fiveshades import study
from fiveshades.model.sharing import make_policy
from fiveshades.scenario import network_of
from helpers import literal_beams, small_scenario


@pytest.mark.parametrize("shade", ["S0", "S3", "S4"])
def test_a_cell_shows_the_beams_of_the_formula_and_the_exported_grid(testbed, client, shade):
    client.set_shade(shade)
    cell = testbed.get("/v1/cells/B-1-1", pattern=1)
    drop = study.drop("paris-small")
    network = network_of(small_scenario())
    active = np.concatenate([drop["patterns_0"][0], drop["patterns_1"][1], drop["patterns_2"][0]])
    beams = literal_beams(
        network, make_policy(shade), drop["estimate"], drop["serving_bs"], active, 2
    )
    assert [ue["ue"] for ue in cell["ues"] if ue["role"] == "served"] == list(beams) != []
    power = network.power_w[2] * (3 if shade == "S0" else 1) / len(beams) / network.noise_w
    for ue in cell["ues"]:
        gain = sum(
            np.mean(np.abs(drop["channel"][2, ue["ue"]].conj() @ beam[0]) ** 2)
            for beam in beams.values()
        )
        assert ue["received_db"] == pytest.approx(10 * np.log10(power * gain), abs=0.05)
    if shade == "S0":
        is_in_use = (np.array(cell["grid"]) >= 0).all(axis=0)
        assert is_in_use.tolist() == [False] * 91 + [True] * 91 + [False] * 91
    else:
        assert cell["grid"] == drop["grid_1"].tolist()
    assert testbed.http.get("/v1/cells/B-1-1?pattern=99").status_code == 422
