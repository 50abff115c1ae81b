"""The rules of the page's forms, without a browser."""

from typing import Annotated, Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

from fiveshades.assembly import method_of
from fiveshades.basics import InputError
from fiveshades.broker.rest.page.controls import controls_of
from fiveshades.broker.rest.page.forms import timeline_controls, timeline_refusal
from fiveshades.broker.rest.page.policy_form import PolicyForm
from fiveshades.model.sharing import ALL_SHADES, make_policy, title_of_policy
from fiveshades.wire import ShadeRequest
from helpers import small_scenario
from processes import renamed

SCENARIO = renamed(small_scenario(), ["constructor", "B", "C"])
FORM = PolicyForm(SCENARIO)


def values_of(control):
    if control.kind == "switch":
        return st.booleans()
    return st.sampled_from(control.choices or [None, 1, 3])


EDITS = st.lists(
    st.sampled_from(list(FORM.controls.values())).flatmap(
        lambda control: st.tuples(st.just(control.id), values_of(control))
    ),
    max_size=4,
).map(dict)


@settings(max_examples=60)
@given(st.lists(st.sampled_from(ALL_SHADES) | EDITS, min_size=2, max_size=8))
def test_every_change_holds_or_is_refused_and_no_setting_goes_unmentioned(changes):
    running = make_policy("S3")
    for change in changes:
        shade, edits = (change, {}) if isinstance(change, str) else (None, change)
        try:
            policy = FORM.changed(running, edits, shade)
        except InputError:
            assert edits, "a click on a shade was refused"
            assert FORM.review(running, edits).errors
            continue
        method_of(SCENARIO, policy)
        left_out = FORM.left_out(running, edits, policy)
        for key, control in FORM.controls.items():
            before = control.read(running.fields())
            after = control.read(policy.fields())
            if edits.get(key) is not None:
                assert after == edits[key]
            elif key not in (*edits, "mu", "xi") and before != control.default:
                assert (after != before) == (key in left_out)
        assert (title_of_policy(policy) == title_of_policy(running)) == (policy == running)
        running = policy


def test_a_weight_that_was_chosen_stays_and_a_default_one_follows():
    running = FORM.changed(make_policy("S2"), {"mu": 4})
    assert (running.mu, running.xi) == (4, 2)
    running = FORM.changed(FORM.changed(running, {"xi": 7}), {"mu": 6})
    assert (running.mu, running.xi) == (6, 7)
    capped = FORM.changed(running, {"inr_cap_db": 0})
    assert (capped.mu, capped.xi) == (6, None)
    assert FORM.left_out(running, {"inr_cap_db": 0}, capped) == ["xi"]
    switched = FORM.changed(running, {}, "S4")
    assert switched == make_policy("S4")
    assert FORM.left_out(running, {}, switched) == ["mu", "xi"]


def test_what_cannot_act_says_why_by_the_shade_and_the_table_of_capabilities():
    idle = FORM.review(make_policy("S0"), {}).idle
    acting = {"method", "objective", "adaptive", "robust", "own_nulls"}
    assert set(FORM.controls) - set(idle) == acting
    assert idle["inr_cap_db"] == "inr_cap_db has no meaning in S0: choose S2 to S4."
    assert "no incumbents" in idle["protect"]
    assert "mu" not in FORM.review(make_policy("S0"), {"own_nulls": True}).idle

    review = PolicyForm(small_scenario(precoder__kind="per-prb")).review(make_policy("S3"), {})
    for reason in (review.idle["robust"], review.idle_shades["S3.5"]):
        assert "choose the long-term precoder" in reason
    assert list(review.idle_choices["operator_shades-0"]) == ["S3.5"]


def test_the_references_are_shown_as_unable_to_act():
    refusals = FORM.review(make_policy("S3"), {}).idle_choices["method"]
    assert list(refusals) == ["codebook", "central"]
    assert all(refusal.startswith("The testbed cannot go with") for refusal in refusals.values())


def test_a_new_field_gets_a_control_with_its_unit_and_limits():
    class Later(ShadeRequest):
        guard_delay_s: Annotated[float, Field(gt=0, le=0.5)] | None = None
        duty: Annotated[float, Field(ge=0, le=1)] | Literal["auto"] = 0
        order: Literal["first", "last"] = "first"

    *_, guard, duty, order = controls_of(Later, ["A"])
    assert (guard.unit, guard.scale, guard.maximum) == ("ms", 1e-3, 0.5)
    assert guard.minimum_is_excluded
    assert (duty.kind, duty.choices, duty.maximum) == ("number", ["auto"], 1)
    assert (order.kind, order.choices, order.default) == ("choice", ["first", "last"], "first")


def test_the_timelines_form_has_the_scenarios_defaults_and_refusals():
    controls = {c.name: c for c in timeline_controls(small_scenario(traffic__load_mbps=7))}
    assert (controls["load_mbps"].default, controls["sounding_period_s"].default) == (7, 0.1)
    assert (controls["broker_delay_s"].maximum, controls["speed_kmh"].maximum) == (2, 500)
    assert not any(control.idle for control in controls.values())
    assert (
        "simulated time cannot go with"
        in timeline_refusal(small_scenario(precoder__kind="per-prb")).lower()
    )


@pytest.mark.parametrize("edits", [{"nothing": 1}, {"mu": "x"}, {"robust": 2}, {"objective": 1}])
def test_edits_that_no_page_would_send_are_refused(edits):
    with pytest.raises(InputError):
        FORM.changed(make_policy("S3"), edits)
