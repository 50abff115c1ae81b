"""UEs that leave and arrive, one at a time."""

import numpy as np

from fiveshades.model.radio import carry_over
from fiveshades.oracle import DropGenerator
from helpers import small_scenario


def test_each_step_replaces_one_ue_and_leaves_the_others_as_they_are(paris):
    drops = DropGenerator(small_scenario(), paris.pool)
    before = drops.drop(1)
    for turnover in range(1, 40):
        after = drops.drop(1, turnover)
        stay, old, new = np.intersect1d(before.drop.ids, after.drop.ids, return_indices=True)
        assert len(stay) == 17 == len(set(after.drop.ids)) - 1
        assert np.array_equal(
            before.links(0, slice(None))[1][old], after.links(0, slice(None))[1][new]
        )
        assert np.bincount(after.drop.serving_bs // 2).tolist() == [6, 6, 6]
        assert all(
            ue in drops.candidates[bs]
            for ue, bs in zip(after.drop.ids, after.drop.serving_bs, strict=True)
        )
        before = after
    assert np.array_equal(
        DropGenerator(small_scenario(), paris.pool).drop(1, 39).drop.ids, before.drop.ids
    )


def test_patterns_follow_their_ues():
    patterns = np.array([[1, 1, 0], [0, 1, 1]], dtype=bool)
    assert carry_over(patterns, np.array([7, 8, 9]), np.array([9, 5, 7])).tolist() == [
        [0, 0, 1],
        [1, 0, 0],
    ]
