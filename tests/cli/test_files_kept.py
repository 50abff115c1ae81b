"""No command deletes or replaces a user's file, or its own input, without --force."""

import json

import pandas as pd
import pytest

from fiveshades.basics import InputError
from fiveshades.scenario import dump_scenario
from fiveshades.storage import Output, OwnFolder
from fiveshades.storage.ownership import LIST_NAME
from fiveshades.study.report.tables import Table
from helpers import small_scenario
from processes import fiveshades, renamed

SMALL = ["--scenario", "paris-small"]
STUDY = [
    "study",
    "--drops",
    "1",
    "--shade",
    "S0",
    "--layers",
    "2",
    "--sounding-drops",
    "0",
    "--cores",
    "1",
]


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["export", *SMALL], "a.npz"),
        (["trace", *SMALL], "a.npz"),
        (["scenario", "show", "paris-small"], "a.png"),
        (["scenario", "new", "--scene", "etoile"], "a.yaml"),
    ],
)
def test_an_output_that_is_the_users(command, name, tmp_path):
    (tmp_path / name).write_text("mine")
    assert "--force" in fiveshades(*command, "-o", tmp_path / name, status=2).stderr
    assert contents(tmp_path) == {tmp_path / name: b"mine"}
    assert "is a folder" in fiveshades(*command, "-o", ".", status=2, cwd=tmp_path).stderr


def test_our_own_output_is_replaced_unless_it_is_the_input(tmp_path):
    drop = tmp_path / "drop.npz"
    for seed in (1, 2):
        fiveshades("export", *SMALL, "--seed", seed, "-o", drop)
    (tmp_path / "link.npz").symlink_to(drop)
    before = drop.read_bytes()
    again = ["export", "--scenario", tmp_path / "link.npz", "-o", drop]
    assert "is an input" in fiveshades(*again, status=2).stderr
    assert drop.read_bytes() == before
    fiveshades(*again, "--force")
    assert drop.read_bytes() != before


def test_a_file_becomes_the_users_by_an_edit_even_during_the_work(tmp_path):
    with Output(tmp_path / "a", force=False).open() as file:
        file.write(b"ours")
    output = Output(tmp_path / "a", force=False)
    (tmp_path / "a").write_text("ours, edited")
    with pytest.raises(InputError, match="--force"), output.open():
        pass
    assert (tmp_path / "a").read_text() == "ours, edited"


def test_a_folder_deletes_only_what_is_still_ours(tmp_path):
    folder = OwnFolder(tmp_path, force=True)
    folder.write({"a": b"1", "b": b"2"})
    for name in "bc":
        (tmp_path / name).write_text("mine")
    folder.remove("abc")
    assert sorted(file.name for file in tmp_path.iterdir()) == [LIST_NAME, "b", "c"]


@pytest.mark.slow
def test_a_study_among_the_users_files(tmp_path):
    (tmp_path / "figures").mkdir()
    for name in ("options.tex", "figures/convergence.pdf", ".lock"):
        (tmp_path / name).write_text("mine")
    mine = contents(tmp_path)
    command = [*STUDY, *SMALL, "-o", tmp_path]
    assert "figures/convergence.pdf. Move" in fiveshades(*command, status=2).stderr
    assert contents(tmp_path) == mine
    fiveshades(*command, "--no-top-k")
    assert mine.items() < contents(tmp_path).items()

    (tmp_path / "rates.tex").write_text("edited")
    assert "rates.tex" in fiveshades(*command, "--no-top-k", status=2).stderr
    (tmp_path / LIST_NAME).unlink()  # as release 0.1.0 left a folder
    assert "earlier-report" in fiveshades(*command, "--no-top-k").stderr
    assert (tmp_path / "earlier-report/rates.tex").read_text() == "edited"
    assert "tabular" in (tmp_path / "rates.tex").read_text()
    assert mine.items() < contents(tmp_path).items()


@pytest.mark.slow
def test_operators_names_stay_text_in_a_study(tmp_path):
    names = ["=1+1, Inc", r"$\bad{ & <b>", "_中国"]
    (tmp_path / "s.yaml").write_text(dump_scenario(renamed(small_scenario(), names)), "utf-8")
    flags = [
        "--scenario",
        tmp_path / "s.yaml",
        "--cheater",
        names[0],
        "--operator-shade",
        f"{names[1]}=S2,{names[2]}=S4",
    ]
    (result,) = json.loads(fiveshades("run", "--shade", "S3", "--json", *flags).stdout)["results"]
    assert [operator["name"] for operator in result["operators"]] == names
    assert (result["cheaters"], result["operator_shades"]) == (
        names[:1],
        {names[1]: "S2", names[2]: "S4"},
    )
    fiveshades("study", "--drops", 1, "--mu", 1, "--incentives", *flags, "-o", tmp_path / "out")
    assert list(pd.read_parquet(tmp_path / "out/ues.parquet").operator.unique()) == names
    assert pd.read_csv(tmp_path / "out/ues.csv").operator[0] == "'=1+1, Inc"
    assert "<b>" not in (tmp_path / "out/report.html").read_text("utf-8")


def test_names_stay_text_in_tables():
    table = Table("AT&T", ["a|b", "c"], [["[x]_1", r"\in{50%}"]])
    assert table.markdown().splitlines()[2] == r"| a\|b | c |"
    assert r"\caption{AT\&T}" in table.latex()
    assert r"{[}x]\_1 & \textbackslash{}in\{50\%\} \\" in table.latex()
