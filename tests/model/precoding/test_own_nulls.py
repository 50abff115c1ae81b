"""The option `own_nulls`, with which a BS on a split band spares its operator's other cells."""

import pytest

from fiveshades.basics import InputError
from fiveshades.model.sharing import make_policies, make_policy
from fiveshades.scenario import Scenario
from fiveshades.simulation import Job, Simulation
from helpers import RandomChannels, small_scenario

OWN_NULLS = {"own_nulls": True}


@pytest.mark.parametrize(
    ("engine", "mu", "options"),
    [
        ("exact", 0.3, {}),
        ("fast", 0.3, {}),
        ("exact", 0.3, {"robust": True}),
        ("exact", None, {"objective": "proportional-fair", "robust": True}),
    ],
)
def test_a_lone_operator_with_own_nulls_gets_what_s1_gives_it(engine, mu, options):
    content = small_scenario(precoder__engine=engine, radio__calibration_error_deg=5).model_dump()
    sites = [site for operator in content["operators"] for site in operator["sites"]]
    scenario = Scenario.model_validate(content | {"operators": [{"name": "A", "sites": sites}]})
    policies = [
        make_policy("S0", options=options),
        make_policy("S0", mu, options=options | OWN_NULLS),
        make_policy("S1", mu, options=options),
    ]
    simulation = Simulation(scenario, RandomChannels(scenario, 1))
    outcomes = simulation.evaluate([Job(policy, "all") for policy in policies])
    plain, nulled, shared = (outcome.measured.rate_mbps for outcome in outcomes)
    assert nulled == pytest.approx(shared, rel=1e-6)
    assert nulled != pytest.approx(plain, rel=0.01)


def test_each_setting_goes_to_the_named_shades_that_have_it():
    options = OWN_NULLS | {"inr_cap_db": 0}
    s0, s1, s3 = make_policies(["S0", "s1", "S3"], 2, None, options)
    assert [p.options.own_nulls for p in (s0, s1, s3)] == [True, False, False]
    assert [p.options.inr_cap_db for p in (s0, s1, s3)] == [None, None, 0]
    assert [p.mu for p in (s0, s1, s3)] == [2, 2, 2]
    assert [(p.mu, p.xi) for p in make_policies(["S0", "S3"], 2, 3)] == [(None, None), (2, 3)]


@pytest.mark.parametrize(
    ("shades", "mu", "xi", "options", "reason"),
    [
        (["S1", "S3"], None, None, OWN_NULLS, "own_nulls is for S0"),
        (["S0", "S1"], None, None, {"inr_cap_db": 0}, "inr_cap_db has no meaning"),
        (["S0"], 1, None, {}, "add own nulls"),
        (["S0"], None, 1, OWN_NULLS, "leave xi out"),
        (["S0", "S1"], None, 1, {}, "leave xi out"),
    ],
)
def test_a_setting_that_no_named_shade_has_is_refused(shades, mu, xi, options, reason):
    with pytest.raises(InputError, match=reason):
        make_policies(shades, mu, xi, options)
