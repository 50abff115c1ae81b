"""The manual as a git host shows it: its examples run, and its links and lists are true."""

import importlib
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from markdown_it import MarkdownIt

from fiveshades.model import CONFLICTS
from fiveshades.scenario import load_scenario, masts

ROOT = Path(__file__).parents[2]
PUBLIC_PACKAGES = ["algorithms", "study", "client", "xapp"]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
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


def test_the_pages_show_exactly_the_images_that_are_kept():
    named = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"[\w./]*images/[\w.-]+", page.read_text("utf-8"))
    }
    assert named == {image.resolve() for image in ROOT.glob("docs/images/*")}


def generate(docs, *flags):
    command = [sys.executable, docs / "generate.py", *flags]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_generated_pages_are_current():
    check = generate(ROOT / "docs", "--check")
    assert check.returncode == 0, check.stderr


def test_a_changed_default_fails_the_check_until_the_page_is_generated(tmp_path):
    docs = shutil.copytree(ROOT / "docs", tmp_path / "docs")
    schema = json.loads((docs / "scenario.schema.json").read_text("utf-8"))
    radio = schema["properties"]["radio"]["$ref"].rpartition("/")[2]
    schema["$defs"][radio]["properties"]["prbs"]["default"] = 51
    (docs / "scenario.schema.json").write_text(json.dumps(schema))
    page = docs / "reference/settings.md"

    check = generate(docs, "--check")
    assert check.returncode == 1
    assert "docs/reference/settings.md" in check.stderr
    assert "| `prbs` | `273` |" in page.read_text("utf-8")

    assert generate(docs).returncode == 0
    assert "| `prbs` | `51` |" in page.read_text("utf-8")


def test_the_settings_page_has_every_key_of_the_schema():
    schema = json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8"))
    keys = {key for record in [schema, *schema["$defs"].values()] for key in record["properties"]}
    page = (ROOT / "docs/reference/settings.md").read_text("utf-8")
    assert set(re.findall(r"^(?:\||##) `(?:[\w.]+\.)?(\w+)`", page, re.M)) == keys


def test_the_capabilities_page_has_every_conflict_and_the_options_shades():
    page = (ROOT / "docs/reference/capabilities.md").read_text("utf-8")
    for conflict in CONFLICTS:
        (row,) = (line for line in page.splitlines() if conflict.reason in line)
        assert row.startswith(f"| {conflict.feature.value} |")
        assert all(feature.value in row for feature in conflict.excludes)
    assert "| `own_nulls` | S0 |" in page
    assert "| `inr_cap_db` | S2, S3, S3.5, S4 |" in page


def test_the_scenario_example_loads(tmp_path):
    (tmp_path / "s.yaml").write_text(*examples("guides/own-city.md", "yaml"))
    assert len(masts(load_scenario(tmp_path / "s.yaml"))) == 2


def test_the_notebook_example_runs(capsys):
    exec(examples("guides/python.md", "python")[0])
    assert "(6, 18, 4, 16)" in capsys.readouterr().out


def test_the_readme_links_to_every_page():
    linked = re.findall(r"\]\(docs/([\w./-]+)\)", (ROOT / "README.md").read_text("utf-8"))
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in MANUAL}
    assert {"tutorial.ipynb", *pages} <= set(linked)


def test_markdown_leaves_inline_mathematics_alone():
    """A git host reads the Markdown first, and takes some `_` and `\\` in a formula for its own."""
    formulas = 0
    for page in PAGES:
        for block in MarkdownIt().enable("table").parse(page.read_text("utf-8")):
            texts = [child.content for child in block.children or [] if child.type == "text"]
            prose = re.sub("`.*?`", "", block.content, flags=re.S) if block.children else ""
            for formula in re.findall(r"\$[^$]+\$", prose):
                assert any(formula in text for text in texts), (page.name, formula)
                formulas += 1
    assert formulas > 50


def test_the_reference_lists_exactly_the_public_names():
    page = (ROOT / "docs/reference/python-api.md").read_text("utf-8")
    rows = re.findall(r"^\| `(fiveshades\.\w+)` \|.*\|(.*)\|$", page, re.M)
    listed = {package: sorted(re.findall(r"`(\w+)`", names)) for package, names in rows}
    packages = [f"fiveshades.{name}" for name in PUBLIC_PACKAGES]
    assert listed == {name: sorted(importlib.import_module(name).__all__) for name in packages}
    assert re.findall(r"^::: (.*)", page, re.M) == packages


def test_the_citation_has_the_packages_version_and_license():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "schema"),
    [("CITATION.cff", "citation-file-format"), (".github/workflows/ci.yml", "github-workflows")],
)
def test_what_a_git_host_reads_fits_its_schema(file, schema):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", f"vendor.{schema}"]
    check = subprocess.run([*command, ROOT / file], capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr
