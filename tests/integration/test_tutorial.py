"""The tutorial runs in a real kernel, and what it says of its outputs is true."""

import ast
import importlib
import json
import pickle
import re
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from processes import need

NOTEBOOK = Path(__file__).parents[2] / "docs/tutorial.ipynb"
CELLS = json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
CODE = [cell for cell in CELLS if cell["cell_type"] == "code"]
# A last cell hands these to the tests.
VALUES = """dict(
    selfish_db=received_db(selfish, [0, *victims_deg]),
    nulling_db=received_db(nulling, [0, *victims_deg]),
    separations_deg=separations_deg, rho=np.array(rho), lost_db=np.array(lost_db),
    schedule=schedule, scheduled_mbps=scheduled_mbps, by_side_mbps=by_side_mbps,
    results=results, mine=mine,
)"""


def printed(cell):
    return "".join("".join(output.get("text", "")) for output in cell["outputs"])


def test_it_is_committed_as_one_clean_run():
    assert [cell["execution_count"] for cell in CODE] == list(range(1, len(CODE) + 1))
    outputs = [output for cell in CODE for output in cell["outputs"]]
    assert {output.get("name", output["output_type"]) for output in outputs} == {
        "stdout",
        "display_data",
    }
    assert not any(cell["metadata"] for cell in CELLS)  # such as the times of a run
    assert not re.search(r"(?<!\w)/\w", "".join(map(printed, CODE)))  # a path


def test_it_uses_only_public_names():
    nodes = list(ast.walk(ast.parse("\n".join("".join(cell["source"]) for cell in CODE))))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [line for line in imports if "fiveshades" in line] == [
        "from fiveshades import algorithms, study"
    ]
    for package in ("algorithms", "study"):
        attributes = (node for node in nodes if isinstance(node, ast.Attribute))
        used = {node.attr for node in attributes if ast.unparse(node.value) == package}
        assert used
        assert used <= set(importlib.import_module(f"fiveshades.{package}").__all__)


def test_its_links_lead_to_pages():
    links = re.findall(r"\]\(([^)#]+)", "".join("".join(cell["source"]) for cell in CELLS))
    assert links
    assert [link for link in links if not (NOTEBOOK.parent / link).exists()] == []


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    need(find_spec("nbclient"), "the manual's tools are not installed: run `make docs`")
    import nbclient
    import nbformat

    folder, home = tmp_path_factory.mktemp("working"), tmp_path_factory.mktemp("jupyter")
    (folder / "mine.py").write_text("the reader's own")
    notebook, values = nbformat.read(NOTEBOOK, 4), home / "values.pickle"
    save = f"import pickle; Path({str(values)!r}).write_bytes(pickle.dumps({VALUES}))"
    notebook.cells.append(nbformat.v4.new_code_cell(save))
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
            patch.setenv(name, str(home))  # not the user's kernels, profile or history
        patch.delenv("MPLBACKEND", raising=False)
        nbclient.execute(notebook, cwd=str(folder), timeout=600)
    cells = [cell for cell in notebook.cells[:-1] if cell.cell_type == "code"]
    return SimpleNamespace(folder=folder, cells=cells, **pickle.loads(values.read_bytes()))


@pytest.mark.slow
class TestARun:
    def test_leaves_the_working_folder_as_it_was(self, run):
        assert {f.name: f.read_text() for f in run.folder.iterdir()} == {
            "mine.py": "the reader's own"
        }

    def test_gives_the_committed_outputs(self, run):
        def numbers(cell):  # sorted, as equal shares may come in any order
            return sorted(map(float, re.findall(r"-?\d+\.?\d*", printed(cell).replace(",", ""))))

        def plots(cell):
            return sum("image/png" in output.get("data", {}) for output in cell["outputs"])

        for fresh, committed in zip(run.cells, CODE, strict=True):
            assert plots(fresh) == plots(committed)
            assert numbers(fresh) == pytest.approx(numbers(committed), rel=0.02, abs=1)

    def test_has_deep_nulls_that_cost_little(self, run):
        assert run.selfish_db[1:].min() > 5
        assert run.nulling_db[1:].max() < -30
        assert 0 < run.selfish_db[0] - run.nulling_db[0] < 0.5

    def test_loses_the_square_of_the_correlation_to_a_null(self, run):
        left = 10 ** (-run.lost_db / 10)
        np.testing.assert_allclose(left, 1 - run.rho**2, atol=0.01)
        assert left[run.separations_deg <= 3].max() < 0.5

    def test_schedules_one_ue_of_each_pair(self, run):
        main = run.schedule.patterns[run.schedule.shares >= 0.01]
        assert main.reshape(-1, 3, 2).sum(axis=2).tolist() == [[1, 1, 1]] * 2
        np.testing.assert_allclose(run.scheduled_mbps, 7.4 * 98.28 / 2, rtol=0.02)
        kept = run.by_side_mbps / run.scheduled_mbps
        np.testing.assert_allclose(kept, [0.75, 0.75, 1, 1, 0.75, 0.75], atol=0.04)

    def test_ranks_the_shades_as_it_says(self, run):
        s0, s1, s2, s3, s4 = results = run.results.values()
        assert s1.inr_db.median > 10 + max(r.inr_db.median for r in (s0, s2, s3))
        assert min(r.rate_mbps.mean for r in (s2, s3)) > max(r.rate_mbps.mean for r in (s0, s1))
        assert max(results, key=lambda r: r.rate_mbps.mean) is s4
        assert max(results, key=lambda r: r.exchanged_bytes) is s4
        assert max(results, key=lambda r: r.rate_mbps.p10) is s0

    def test_has_a_plug_in_that_trades_fairness_for_rate(self, run):
        mine, built_in = run.mine, run.results["S3"]
        assert mine.rate_mbps.mean > built_in.rate_mbps.mean
        least = [min(ue.scheduled_share for ue in result.ues) for result in (mine, built_in)]
        assert least[0] < least[1]
