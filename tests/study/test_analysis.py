"""The one bootstrap of all studies, against NumPy on each resample."""

import numpy as np
import pytest

from fiveshades.basics import weighted_quantiles
from fiveshades.study.sweep.analysis import PooledSamples, resamples

BY_DROP = [[0.7, 90, 14], [33, 5, 61, 200], [8.5], []]
LEVELS = {"p5": 0.05, "p10": 0.1, "median": 0.5, "p95": 0.95}


def repeated(by_drop, counts):
    return [value for drop, count in zip(by_drop, counts, strict=True) for value in drop * count]


@pytest.mark.parametrize("figure", ["mean", *LEVELS])
def test_samples_of_equal_weight_have_numpys_figures_and_an_empty_resample_none(figure):
    samples = PooledSamples(BY_DROP)
    expected = []
    for counts in resamples(len(BY_DROP)):
        values = repeated(BY_DROP, counts) or [np.nan]
        expected.append(
            np.mean(values) if figure == "mean" else np.quantile(values, LEVELS[figure])
        )
    assert np.isnan(expected).any()
    np.testing.assert_allclose(samples.estimate(figure).values, expected, rtol=1e-12)
    assert samples.value(figure) == pytest.approx(expected[0], rel=1e-12)


@pytest.mark.parametrize("figure", LEVELS)
def test_weighted_samples_have_the_quantiles_of_a_single_result(figure):
    by_drop = BY_DROP[:3]
    weight_by_drop = [0.31, 1.13, 2.71]
    weights = [[weight] * len(drop) for drop, weight in zip(by_drop, weight_by_drop, strict=True)]
    expected = [
        weighted_quantiles(repeated(by_drop, counts), repeated(weights, counts), LEVELS[figure])
        for counts in resamples(3)[:100]
    ]
    estimate = PooledSamples(by_drop, weight_by_drop).estimate(figure)
    assert list(estimate.values[:100]) == expected
