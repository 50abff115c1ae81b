"""Each operator against its own split band, on made-up rates whose truth is known."""

from collections import defaultdict
from types import SimpleNamespace

import pytest

from fiveshades.model.sharing import make_options
from fiveshades.study.report.incentives import incentive_tables
from fiveshades.study.report.operators import operator_tables_of
from fiveshades.study.sweep import SnapshotFindings, SnapshotGrid, SnapshotPlan
from helpers import small_scenario


class MadeUp(defaultdict):
    """A study's folder, whose cells have the rates that a function gives each operator."""

    def __missing__(self, cell):
        ues = [
            SimpleNamespace(operator=name, rate_mbps=rate)
            for name in "ABC"
            for rate in self.default_factory(cell, name)
        ]
        return SimpleNamespace(result=SimpleNamespace(ues=ues, operators=[]))


def findings_of(rates, **grid):
    settings = {"drops": 3, "shades": ("S3",), "mu": (1, 9), "layers": (2,), "top_k": False}
    plan, folder = SnapshotPlan(small_scenario(), SnapshotGrid(**settings | grid)), MadeUp(rates)
    return SnapshotFindings(plan, folder)


def game(shared_c):
    """Cooperating pays A and B, defecting pays nobody, and own nulls pay C at mu 9 alone."""

    def rates(cell, operator):
        if cell.shade == "S0":
            return [60 if (operator, cell.mu) == ("C", 9) else 50] * 3
        if cell.options.operator_shades:
            return [10] * 3
        return shared_c if operator == "C" else [200] * 3

    return findings_of(rates, incentives=True)


def test_a_loss_that_the_pooled_median_hides_is_said_in_words():
    median, mean = operator_tables_of(game([30, 30, 300]))
    assert median.findings == (
        "Operator C loses by sharing. Against its best split band, its median rate falls by 50% "
        "in S3. Against the paper's, it falls by 40% in S3.",
    )
    assert mean.findings[0].startswith("No operator's mean rate falls")
    assert [row[1] for row in median.rows[-3:]] == [
        "The paper's split band: S0, L = 2",
        "Its best split band: S0, own nulls, mu 9, L = 2",
        "S3",
    ]
    assert median.rows[-1][3:] == ["0.60 (0.60 to 0.60)", "0.50 (0.50 to 0.50)"]
    assert median.rows[1][1] == "Its best split band: S0, L = 2"


@pytest.mark.parametrize(
    ("shared_c", "verdict", "equilibria"),
    [
        ([70, 70, 70], "yes", "none"),
        ([55, 55, 55], "no: C would not share", "no equilibrium"),  # it beats only the paper's
        ([30, 30, 300], "no: C would not share", "no equilibrium"),  # its mean gains
        ([0, 70, 70], "no: C would not share", "no equilibrium"),  # its median gains
    ],
)
def test_cooperation_is_stable_only_if_no_own_band_is_better(shared_c, verdict, equilibria):
    own_band, stability, *_ = incentive_tables(game(shared_c))
    assert [row[-2:] for row in stability.rows] == [[verdict, equilibria]] * 2
    assert bool(own_band.findings) == (verdict != "yes")


def test_the_best_split_band_has_any_layers_and_options_but_protects_like_its_rival():
    def rates(cell, _):
        options = cell.options
        bonus = 4 * options.robust + 2 * options.own_nulls + (cell.mu == 9) - 20 * options.protect
        return [10 * cell.setup.layers + 50 + bonus]

    variants = [make_options({"robust": True, "protect": protect}) for protect in (False, True)]
    bands = findings_of(rates, variants=variants).split_bands()
    assert bands.best("mean").configuration.name == "S0, robust, own nulls, mu 9, L = 2"
    protecting = bands.best("mean", protect=True).configuration.name
    assert protecting == "S0, robust, protect, own nulls, mu 9, L = 2"
    bands = findings_of(rates, layers=(2, 4), sweep_all_layers=False).split_bands()
    assert bands.best("mean").configuration.name == "S0, own nulls, mu 9, L = 4"
