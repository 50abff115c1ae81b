"""Studies of the options beyond the paper."""

import numpy as np
import pandas as pd
import pytest

from fiveshades.study import run
from fiveshades.study.sweep import Estimate
from fiveshades.study.sweep.game import equilibria
from processes import fiveshades

STUDY = ["study", "--scenario", "paris-small", "--drops", "2", "--mu", "0.5,50", "--cores", "1"]
OPTIONS = ["--objective", "proportional-fair", "--inr-cap", "0,20", "--budget", "2kB"]


def tables(path):
    """Each table's rows, by their first cell."""
    blocks = [b.splitlines()[2:] for b in path.read_text().split("\n\n") if b.startswith("|")]
    rows = [[line.strip("| ").split(" | ") for line in block] for block in blocks]
    return [{name: cells for name, *cells in table} for table in rows]


def number(cell):
    return float(cell.split()[0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    fiveshades(*STUDY, "--shade", "S0,S3", *OPTIONS, "-o", folder)
    return folder


@pytest.mark.slow
def test_options_are_compared_with_the_papers_method_at_its_best_mu(folder):
    data = pd.read_parquet(folder / "ues.parquet").query("shade == 'S3'")
    paper = data.query("options == '' and best_mu").rate_mbps
    fair = data.query("options == 'proportional-fair'").rate_mbps
    expected = [
        run("paris-small", shades="S3", seed=seed, options={"objective": "proportional-fair"})["S3"]
        for seed in (0, 1)
    ]
    assert fair.tolist() == [ue.rate_mbps for result in expected for ue in result.ues]
    rates, gains, caps = tables(folder / "options.md")
    assert len(rates) == 2 + 2 * 3 * 2 + 1
    assert number(rates["S3, proportional-fair"][2]) == round(fair.median(), 1)
    median, mean, p10, _, times_best, _ = map(number, gains["S3, proportional-fair"])
    split = pd.read_parquet(folder / "split_bands.parquet")
    medians = split.groupby(["options", "mu"], dropna=False).rate_mbps.median()
    assert len(medians) == 5
    assert "proportional-fair, own nulls" in medians
    assert times_best == round(fair.median() / medians.max(), 2)
    assert median == round(100 * (fair.median() / paper.median() - 1), 1)
    assert mean == round(100 * (fair.mean() / paper.mean() - 1), 1)
    assert p10 == round(fair.quantile(0.1) / paper.quantile(0.1), 2)
    assert number(caps["S3, cap 0 dB"][2]) == 100 > number(caps["S3, cap 20 dB"][2])
    for name in ("options_cdf", "inr_cap", "rate_vs_bytes"):
        assert (folder / f"figures/{name}.png").stat().st_size > 10_000


@pytest.mark.slow
def test_incentives_give_what_each_mix_gives_alone(tmp_path):
    fiveshades(*STUDY, "--incentives", "--shade", "S3", "-o", tmp_path)
    own_band, stability, free, ruled, audits = tables(tmp_path / "incentives.md")
    mu = pd.read_parquet(tmp_path / "ues.parquet").query("best_mu").mu.iloc[0]
    assert len(free) == len(ruled) == 8 + 1
    for table, rule in ((free, False), (ruled, True)):
        options = {"operator_shades": {"B": "S1"}, "reciprocity": rule}
        results = [run("paris-small", shades="S3", mu=mu, seed=s, options=options) for s in (0, 1)]
        means = np.mean([[o.rate_mbps.mean for o in r["S3"].operators] for r in results], axis=0)
        assert list(map(number, table["B"])) == pytest.approx(means, abs=0.051)
        gain = number(stability["reciprocity" if rule else "no rule"][1])
        assert gain == pytest.approx(100 * (means[1] / number(table["none"][1]) - 1), abs=0.2)
    split = pd.read_parquet(tmp_path / "split_bands.parquet").query("operator == 'B'")
    alone = split.groupby("mu", dropna=False).rate_mbps.mean().max()
    assert number(free["each on its best split band"][1]) == round(alone, 1)
    gain = 100 * (alone / number(free["none"][1]) - 1)
    assert number(own_band["B, mean"][3]) == pytest.approx(gain, abs=0.2)
    assert set(pd.read_parquet(tmp_path / "ues.parquet").shade) == {"S3"}
    assert audits["Cheating"][0] == "6"
    assert (tmp_path / "figures/incentives.png").exists()


@pytest.mark.parametrize(
    ("payoffs", "expected"),
    [  # when none, the second, the first and both defect
        ([(3, 3), (0, 5), (5, 0), (1, 1)], [(True, True)]),  # the prisoner's dilemma
        ([(4, 4), (1, 3), (3, 1), (2, 2)], [(False, False), (True, True)]),  # the stag hunt
        ([(1, 0), (0, 1), (0, 1), (1, 0)], []),  # matching pennies
    ],
)
def test_the_equilibria_of_textbook_games(payoffs, expected):
    mixes = [(False, False), (False, True), (True, False), (True, True)]
    values = [[Estimate(np.array([value])) for value in pair] for pair in payoffs]
    assert equilibria(dict(zip(mixes, values, strict=True))) == expected


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--incentives", "--shade", "S1"], "from S2 to S4"),
        (["--inr-cap", "10", "--shade", "S0,S1"], "no meaning in S1"),
        (["--inr-cap", "ten"], "inr_cap_db cannot be 'ten'"),
        (["--budget", "7 kilo"], "write it as 700000"),
        (["--operator-shade", "A"], "write it as A=S1"),
        (["--operator-shade", "A=S1,A=S2"], "two shades"),
        (["--cheater", "Q"], "no operator 'Q'"),
        (["--adaptive", "--set", "precoder.kind=per-prb"], "long-term"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, flags, reason):
    assert reason in fiveshades(*STUDY, *flags, "-o", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()
