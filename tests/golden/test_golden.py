"""Every shade, option, engine and driver still gives the results that were recorded."""

import pytest

from .cases import CASES, QUICK, SLOW, compute
from .figures import RESULTS, differences, figures_of, load


@pytest.mark.parametrize(
    "case", [*QUICK, *(pytest.param(case, marks=pytest.mark.slow) for case in SLOW)]
)
def test_a_result_is_the_recorded_one(case):
    moved = differences(load(case), figures_of(compute(case)))
    assert not moved, "\n".join(moved)


def test_each_case_has_a_record_and_each_record_a_case():
    assert {path.stem for path in RESULTS.glob("*.json")} == set(CASES)
