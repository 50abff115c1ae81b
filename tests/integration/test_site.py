"""The manual as a site: it builds strictly, and a real Chromium shows it with no network."""

import importlib
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from processes import need

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def build(root, site):
    need(find_spec("mkdocs"), "the manual's tools are not installed: run `make docs`")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = build(ROOT, folder)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.fixture(scope="module")
def url(site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def page(site, url):
    """Afterwards: no script failed, no file was missing, and nothing else was asked for."""
    need(shutil.which("chromium"), "Chromium is not installed")
    faults = []

    def stay_here(route):
        if route.request.url.startswith((url, site.as_uri())):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        context = browser.new_context(base_url=url, viewport={"width": 1400, "height": 1000})
        context.route("**/*", stay_here)
        context.on("response", lambda reply: reply.status < 400 or faults.append(reply.url))
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        yield page
        browser.close()
    assert not faults


def test_every_page_has_its_images_and_no_raw_markup(site, page):
    docs = ROOT / "docs"
    names = {str(path.relative_to(docs).with_suffix(".html")) for path in docs.rglob("*.md")}
    for name in sorted(names | {"tutorial.html", "contributing.html"}):
        page.goto(name)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)"), name
        page.evaluate("document.querySelectorAll('pre, code').forEach(code => code.remove())")
        prose = page.locator("article").inner_text()
        assert not re.findall(r"\$|\\[a-zA-Z(\[]|:::|\]\(|\|---", prose), name


@pytest.mark.parametrize("name", ["model/paper", "model/methods"])
def test_equations_are_typeset_even_from_a_file(site, page, name):
    page.goto((site / f"{name}.html").as_uri())
    equations = (ROOT / f"docs/{name}.md").read_text("utf-8").count("```math")
    expect(page.locator("math[display=block]")).to_have_count(equations)
    numerator, denominator = (part.bounding_box() for part in page.locator("mfrac > *").all()[:2])
    assert numerator["y"] + numerator["height"] <= denominator["y"]
    fonts = "document.fonts.ready.then(all => [...all].map(font => [font.family, font.status]))"
    assert page.evaluate(fonts) == [["Site Math", "loaded"]]
    too_wide = "blocks => blocks.filter(b => b.scrollWidth > b.clientWidth).map(b => b.innerText)"
    assert page.locator("div.math").evaluate_all(too_wide) == []


def test_the_reference_has_every_public_name_with_its_signature(page):
    page.goto("reference/python-api.html")
    source = (ROOT / "docs/reference/python-api.md").read_text("utf-8")
    packages = re.findall(r"^::: (.*)", source, re.M)
    for package in packages:
        for name in importlib.import_module(package).__all__:
            expect(page.locator(f'[id="{package}.{name}"]')).to_be_visible()
    signature = page.locator('[id="fiveshades.study.run"] + .doc-signature')
    expect(signature).to_contain_text("seed: int = 0")
    expect(signature).to_contain_text("-> dict[str, Result]")
    beams = page.locator('.doc-function:has(> [id="fiveshades.algorithms.long_term_beams"])')
    expect(beams.locator(".doc-signature")).to_contain_text("noise_w: float")
    expect(beams.locator(".field-body", has_text="Complexes")).to_have_count(1)  # one result


def test_the_tutorial_has_its_plots_and_printed_outputs(page):
    page.goto("index.html")
    page.locator("article").get_by_role("link", name="tutorial", exact=True).click()
    expect(page.locator("article img")).to_have_count(3)
    expect(page.locator("article math[display=block]")).to_have_count(1)
    expect(page.locator("article pre", has_text="Least service: 0.")).to_have_count(1)


def test_a_link_to_a_file_outside_the_manual_shows_that_file(page):
    page.goto("guides/plug-ins.html")
    page.get_by_role("link", name="round_robin.py").click()
    expect(page.locator("article pre")).to_have_text((ROOT / "examples/round_robin.py").read_text())


def test_the_search_finds_a_term(page):
    page.goto("index.html")
    page.get_by_role("textbox", name="Search").press_sequentially("Marchenko")
    expect(page.locator(".md-search-result__list")).to_contain_text("Eigenpairs", timeout=60_000)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[a page](absent.md)", "absent.md"),
        ("[a heading](glossary.md#absent)", "#absent"),
        ("[a file](../../examples/absent.py)", "absent.py"),
        (r"$\absent{x}$", r"\absent"),
    ],
)
def test_a_mistake_fails_the_build(tmp_path, text, named):
    unneeded = shutil.ignore_patterns(".venv", ".git", ".*_cache", ".hypothesis", "__pycache__")
    copy = shutil.copytree(ROOT, tmp_path / "copy", ignore=unneeded)
    with (copy / "docs/reference/limits.md").open("a") as limits:
        limits.write(f"\n{text}\n")
    built = build(copy, tmp_path / "site")
    assert built.returncode
    assert named in built.stderr


def test_only_an_earlier_build_is_replaced(site, tmp_path):
    (tmp_path / "masts.csv").write_text("the user's own")
    assert "not a built manual" in build(ROOT, tmp_path).stderr
    assert [file.name for file in tmp_path.iterdir()] == ["masts.csv"]
    assert build(ROOT, shutil.copytree(site, tmp_path / "again")).returncode == 0
