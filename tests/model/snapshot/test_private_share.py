"""A private share, and an operator's own band, against the shades that they are made of."""

import numpy as np
import pytest

from fiveshades import study
from fiveshades.basics import InputError
from fiveshades.model.radio import BandPlan
from nr_radios import NR

LEAKY = {"radio.acs_db": 20}


def run(shade, settings=None, states="all", scenario="paris-small", **options):
    results = study.run(
        scenario, shades=[shade], states=states, settings=settings or {}, options=options
    )
    return results[shade]


def rates_mbps(result, operators="ABC"):
    return np.array([ue.rate_mbps for ue in result.ues if ue.operator in operators])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shade", "settings"),
    [
        ("S3", LEAKY),
        ("S4", {"precoder.engine": "fast"}),
        ("S2", {"precoder.kind": "per-prb", "ues.antennas": 2}),
        ("S3", {"reach.min_snr_db": 10, "reach.radius_m": 300, "precoder.engine": "fast"}),
    ],
)
def test_each_zone_gives_its_share_of_the_split_band_or_of_the_shade(shade, settings):
    split, shared = run("S0", settings), run(shade, settings)
    mixed = run(shade, settings, private_share=0.25)
    expected = 0.25 * rates_mbps(split) + 0.75 * rates_mbps(shared)
    np.testing.assert_allclose(rates_mbps(mixed), expected, rtol=2e-3)
    assert (split.private_share, shared.private_share, mixed.private_share) == (1, 0, 0.25)
    for parts in zip(split.cells, shared.cells, mixed.cells, strict=True):
        split_used, shared_used, mixed_used = (cell.band_used for cell in parts)
        assert mixed_used == pytest.approx(0.25 * split_used + 0.75 * shared_used)


@pytest.mark.slow
def test_sampled_states_of_two_zones_agree_with_all_states():
    sampled = run("S3", states="sample:100", private_share=0.3)
    exact = run("S3", private_share=0.3)
    assert (sampled.states.method, sampled.states.count) == ("sample", 100)
    assert abs(sampled.rate_mbps.mean - exact.rate_mbps.mean) < 4 * sampled.rate_error_mbps.mean


@pytest.mark.slow
def test_a_private_share_of_one_is_the_split_band_even_with_reports():
    result = run("S3", NR, "sample:20", private_share=1)
    assert rates_mbps(result).tolist() == rates_mbps(run("S0", NR, "sample:20")).tolist()
    assert result.exchanged_bytes == 0
    assert any("nothing is shared" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"own_nulls": True, "objective": "proportional-fair"}])
def test_an_operator_in_s0_keeps_its_rates_while_the_others_share(options):
    without_b = run("S3", operator_shades={"B": "S0"}, **options)
    split = run("S0", **options)
    np.testing.assert_allclose(rates_mbps(without_b, "B"), rates_mbps(split, "B"), rtol=1e-6)
    assert max(cell.band_used for cell in without_b.cells) == pytest.approx(2 / 3)
    assert rates_mbps(without_b, "AC").sum() > rates_mbps(split, "AC").sum()
    assert not any("declared" in warning for warning in without_b.warnings)


def test_a_pool_leaks_only_into_the_band_beside_it():
    plan = BandPlan.pooled(np.array([0.1, 0.2, 0.3, 0.4]), {0, 2}, leakage=0.01)
    np.testing.assert_allclose([part.start for part in plan.parts], [0, 0.4, 0.6])
    expected = [[1, 0.02, 1, 0], [0.005, 1, 0.005, 0.005], [1, 0.02, 1, 0], [0, 0.02, 0, 1]]
    np.testing.assert_allclose(plan.coupling, expected)


@pytest.mark.parametrize(
    ("shade", "options", "reason"),
    [
        ("S3", {"private_share": 1.5}, "from 0 to 1, or bargain"),
        ("S3", {"private_share": float("nan")}, "from 0 to 1, or bargain"),
        ("S3", {"private_share": "half"}, "from 0 to 1, or bargain"),
        ("S3", {"private_share": "bargain"}, "needs the reports of the method tuned"),
        ("S0", {"private_share": 0.5}, "no meaning in S0"),
        ("S3", {"private_share": 0.5, "robust": True}, "made for a single zone"),
        ("S3", {"private_share": 0.5, "cheaters": ["A"]}, "the audit replays neither"),
        ("S3", {"method": "tuned", "budget_bytes": 9000}, "its prices alone"),
        ("S3", {"method": "tuned", "objective": "max-min-rate"}, "its prices alone"),
    ],
)
def test_what_cannot_hold_is_refused(shade, options, reason):
    with pytest.raises(InputError, match=reason):
        run(shade, **options)
