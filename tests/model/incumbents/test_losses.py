"""An incumbent's losses, and an I/N that they take below the results' floor."""

import pytest

from fiveshades.cli.incumbents import print_incumbents
from fiveshades.scenario import fingerprint, with_settings
from incumbent_scenarios import PARIS, among_incumbents, job, simulation_of


def result_with(protect=False, **losses):
    settings = {f"incumbents.hill-link.{name}": value for name, value in losses.items()}
    scenario = among_incumbents(settings, kept=slice(1, 2))
    (outcome,) = simulation_of(scenario).evaluate([job("S1", "sample:10", protect=protect)])
    return outcome.result


def test_feeder_and_polarization_losses_lower_the_interference():
    (plain,) = result_with().incumbents
    (lossy,) = result_with(feeder_loss_db=2, polarization_loss_db=3).incumbents
    assert lossy.in_db == pytest.approx(plain.in_db - 5, abs=1e-3)
    assert not lossy.below_floor
    assert fingerprint(with_settings(PARIS, {"incumbents.0.feeder_loss_db": 0})) == fingerprint(
        PARIS
    )


@pytest.mark.slow
def test_protection_counts_them_as_it_counts_a_laxer_limit():
    (lossy,) = result_with(protect=True, feeder_loss_db=2, polarization_loss_db=3).incumbents
    (laxer,) = result_with(protect=True, limit_db=-5).incumbents
    cuts_db = [station.cut_db for station in lossy.stations]
    assert max(cuts_db) > 1
    assert cuts_db == pytest.approx([station.cut_db for station in laxer.stations], abs=1e-2)


def test_the_floor_is_shown_as_a_bound(capsys):
    result = result_with(loss_db=200)
    assert result.model_dump()["incumbents"][0]["below_floor"]
    print_incumbents([("S1", result)])
    assert "< -100" in capsys.readouterr().out
