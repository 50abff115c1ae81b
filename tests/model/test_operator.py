"""A base station's beams depend on who is active, and not on how it was told so."""

import numpy as np
import pytest

from fiveshades.assembly import method_of
from fiveshades.model import BaseStation, bs_csi
from fiveshades.model.estimation import Victims
from fiveshades.model.sharing import make_policy
from helpers import gaussian, small_scenario


@pytest.mark.parametrize(
    ("kind", "options"), [("long-term", {}), ("per-prb", {}), ("long-term", {"inr_cap_db": 10})]
)
def test_a_fresh_mask_gets_the_beams_of_the_same_pattern_in_a_schedule(kind, options):
    method = method_of(small_scenario(precoder__kind=kind), make_policy("S4", options=options))
    rng = np.random.default_rng(0)
    serves = np.arange(6) < 3
    factors = (1e-5 * gaussian(rng, 3, 6, method.network.subbands, 1, 16)).astype("c8")
    masks = np.array([[1, 0, 1, 1, 0, 0], [0, 1, 1, 0, 0, 1], [1, 0, 0, 0, 1, 0]], dtype=bool)

    def station(patterns):
        own, *foreign = (
            Victims(factors[group], patterns[group, None], scheduled=group > 0)
            for group in range(3)
        )
        return BaseStation(method, bs_csi(method.parts[0], 0, serves, own, foreign, np.ones(6)))

    scheduled = station(masks).beams_for_patterns(np.zeros((1, 3), dtype=int))
    fresh = station(~masks).beams_for_step(masks[0], masks[1:], 0)
    assert fresh.transmissions.ue.tolist() == [0, 2]
    assert np.array_equal(fresh.vectors, scheduled.vectors)
