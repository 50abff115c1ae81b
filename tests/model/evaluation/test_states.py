"""The choice of joint states, against their full enumeration."""

import numpy as np
import pytest

from fiveshades.basics import InputError
from fiveshades.model.evaluation.states import choose_states


def test_sampled_weights_are_unbiased_for_every_joint_state():
    shares = [np.array([0.6, 0.3, 0.07, 0.03]), np.array([0.5, 0.45, 0.05]), np.array([0.9, 0.1])]
    totals = np.zeros((3, 4, 3, 2))
    draws = 2000
    for seed in range(draws):
        states = choose_states(shares, "sample:22", seed)
        for operator in range(3):
            np.add.at(totals[operator], tuple(states.patterns.T), states.weight[:, operator])
    exact = np.einsum("a,b,c->abc", *shares)
    assert (np.abs(totals / draws - exact) < 4 * np.sqrt(exact / (22 * draws))).all()


@pytest.mark.parametrize("seed", range(5))
def test_top_k_equals_sorting_all_states(seed):
    rng = np.random.default_rng(seed)
    shares = [rng.dirichlet(np.ones(n)) for n in (7, 5, 9)]
    joint = np.einsum("a,b,c->abc", *shares)
    top = np.sort(joint.ravel())[::-1][:20]
    states = choose_states(shares, "top:20", seed)
    assert joint[tuple(states.patterns.T)] == pytest.approx(top)
    assert states.probability_mass == pytest.approx(top.sum())
    assert states.weight[:, 1] == pytest.approx(top / top.sum())


@pytest.mark.parametrize(
    "text", ["top", "top:0", "top:-1", "sample:9", "sample:1e3", "top:20001", "all"]
)
def test_unusable_states_are_refused(text):
    with pytest.raises(InputError, match="sample:N"):
        choose_states([np.full(50, 0.02)] * 3, text, 0)
