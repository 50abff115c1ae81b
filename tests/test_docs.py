"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from fiveshades.scenario import load_scenario, masts

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], link


def test_the_scenario_example_loads(tmp_path):
    (tmp_path / "s.yaml").write_text(*examples("scenario.md", "yaml"))
    assert len(masts(load_scenario(tmp_path / "s.yaml"))) == 2


def test_the_notebook_example_runs(capsys):
    exec(examples("python.md", "python")[0])
    assert "(6, 18, 4, 16)" in capsys.readouterr().out
