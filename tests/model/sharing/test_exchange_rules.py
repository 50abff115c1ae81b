"""The broker's rules on what may cross, in an epoch and in simulated time."""

import pytest

from fiveshades.basics import InputError
from fiveshades.model.estimation import CovarianceForm, CovarianceHeader
from fiveshades.model.sharing import Detail, ExchangeRules, NotAllowed, Terms, make_policy
from fiveshades.scenario import network_of
from helpers import small_scenario

A, B, C = range(3)
BS_OF_A = 0
BS_OF_B = 2
SUMMED = CovarianceHeader(CovarianceForm.WHOLE, victims=1, antennas=16)
SKETCHED = CovarianceHeader(CovarianceForm.SKETCHED, victims=6, antennas=16)
in_both_drivers = pytest.mark.parametrize("reduced_csi", [False, True])


def rules_in(shade, reduced_csi, **options):
    terms = Terms(network_of(small_scenario()), make_policy(shade, options=options))
    return ExchangeRules(terms, reduced_csi)


@in_both_drivers
@pytest.mark.parametrize(
    ("shade", "bs", "header", "error", "reason"),
    [
        ("S1", BS_OF_B, SUMMED, NotAllowed, "Nothing crosses"),
        ("S3", BS_OF_B, SUMMED._replace(victims=6), NotAllowed, "not one per UE"),
        ("S3", BS_OF_B, SKETCHED._replace(victims=1), NotAllowed, "takes whole"),
        ("S3", BS_OF_B, SUMMED._replace(subbands=2), NotAllowed, "subband"),
        ("S3.5", BS_OF_B, SKETCHED, NotAllowed, "takes compressed"),
        ("S3", BS_OF_B, SUMMED._replace(antennas=8), InputError, "16 antennas"),
        ("S3", BS_OF_A, SUMMED, InputError, "own BS"),
        ("S3", 99, SUMMED, InputError, "no BS 99"),
    ],
)
def test_covariances_are_refused_alike(reduced_csi, shade, bs, header, error, reason):
    with pytest.raises(error, match=reason) as caught:
        rules_in(shade, reduced_csi).check_covariances(A, bs, header)
    assert caught.type is error


def test_a_ues_covariance_is_whole_in_an_epoch_and_rows_alone_in_simulated_time():
    whole = SUMMED._replace(victims=6)
    assert rules_in("S4", False).check_covariances(A, BS_OF_B, whole) is Detail.SCHEDULE
    in_time = rules_in("S4", True)
    assert in_time.check_covariances(A, BS_OF_B, SKETCHED) is Detail.SCHEDULE
    with pytest.raises(NotAllowed, match="takes sketched"):
        in_time.check_covariances(A, BS_OF_B, whole)
    with pytest.raises(InputError, match="rows alone"):
        in_time.check_covariances(A, BS_OF_B, SKETCHED._replace(has_residuals=True))


@in_both_drivers
def test_timing_crosses_only_to_the_operators_whose_shade_uses_it(reduced_csi):
    rules = rules_in("S4", reduced_csi, operator_shades={"C": "S3.5"})
    rules.check_schedule(A, B)
    rules.check_activity(A, C)
    for sender, recipient in ((A, C), (C, A), (C, None)):
        with pytest.raises(NotAllowed, match="S4 only"):
            rules.check_schedule(sender, recipient)
    with pytest.raises(NotAllowed, match="Activity crosses"):
        rules.check_activity(A, B)
    for recipient in (A, 3):
        with pytest.raises(InputError, match="another operator"):
            rules.check_pair(A, recipient)
