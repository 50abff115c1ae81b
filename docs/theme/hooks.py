"""MkDocs hooks, so that pages written for a git host also make a site that needs no network.

The tutorial and CONTRIBUTING.md become pages, as does any other file that a page links to.
Equations become MathML, which browsers typeset with no script.
"""

import html
import posixpath
import re
from importlib.metadata import distribution
from pathlib import Path

from math_core import LatexError, LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[2]
# Where a file of the repository is on the site, if not at its place in docs/.
MOVED = {
    "CONTRIBUTING.md": "contributing.md",
    "docs/tutorial.ipynb": "tutorial.md",
}
_LINK = re.compile(r'(?:(?<=\]\()|(?<=src="))[^)"#\s]+')
_MATH_FENCE = re.compile(r"^```math\n(.*?)\n```$", re.M | re.S)
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_INTERVAL = re.compile(r"\([\N{MINUS SIGN}+]?[\d.,]+ to [\N{MINUS SIGN}+]?[\d.,]+\)")
# MathML needs a font with a MATH table, and many systems have none.
_FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
_FONT_URI = "theme/math.ttf"


def site_path(source: str) -> str:
    """Return the path on the site of a file or folder of the repository."""
    if source in MOVED:
        return MOVED[source]
    if source.startswith("docs/"):
        return source.removeprefix("docs/")
    return f"repository/{source.lstrip('.')}.md"  # MkDocs leaves out names that start with a dot


def relink(markdown: str, source: str) -> tuple[str, set[str]]:
    """Return a page with its links leading to the site's files, and the files that it links to."""
    targets = set()

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        if target.startswith(("..", "/")) or not (ROOT / target).exists():
            return link[0]  # a URL, or a broken link, which MkDocs reports
        targets.add(target)
        return posixpath.relpath(site_path(target), posixpath.dirname(site_path(source)) or ".")

    return _LINK.sub(moved, markdown), targets


def as_page(source: str) -> tuple[str, dict[str, bytes]]:
    """Return any file or folder as Markdown, and the images that come out of it."""
    path = ROOT / source
    if path.suffix == ".md":
        return path.read_text("utf-8"), {}
    if path.suffix == ".ipynb":
        markdown, resources = MarkdownExporter().from_filename(str(path))
        markdown = markdown.replace("![png]", "![The plot that the code above draws]")
        return markdown, resources["outputs"]
    if path.is_dir():
        files = sorted(file.name for file in path.iterdir() if file.suffix in (".py", ".proto"))
        body = "\n".join(f"- [`{name}`]({path.name}/{name})" for name in files)
    else:
        body = f"````{path.suffix[1:] or 'text'}\n{path.read_text('utf-8')}````"
    return f"---\nsearch: {{exclude: true}}\n---\n# `{source}`\n\n{body}\n", {}


def on_pre_build(config: MkDocsConfig) -> None:
    """Refuse a folder that holds anything but an earlier build, since MkDocs would empty it."""
    site = Path(config.site_dir)
    if any(site.glob("*")) and not (site / _FONT_URI).exists():
        raise PluginError(f"{site} is not a built manual, and would be emptied: move it away.")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the font, and a page for all that can be reached by links."""
    files.append(File.generated(config, _FONT_URI, abs_src_path=str(_FONT)))
    waiting = {*MOVED, *(f"docs/{page.src_uri}" for page in files.documentation_pages())}
    seen = set(waiting)
    while waiting:
        source = waiting.pop()
        markdown, images = as_page(source)
        markdown, targets = relink(markdown, source)
        markdown = _MATH_FENCE.sub(r"$$\n\1\n$$", markdown)
        if page := files.get_file_from_path(site_path(source)):
            page.content_string = markdown
        else:
            files.append(File.generated(config, site_path(source), content=markdown))
        for name, image in images.items():
            files.append(File.generated(config, name, content=image))
        waiting |= {target for target in targets - seen if not target.startswith("docs/")}
        seen |= targets
    return files


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Typeset the mathematics, and mark confidence intervals so that no line breaks in one."""
    converter = LatexToMathML()

    def typeset(found: re.Match[str]) -> str:
        tag = found[1]
        tex = html.unescape(found[2])
        try:
            mathml = converter.convert_with_local_state(tex, displaystyle=tag == "div")
        except LatexError as error:
            raise PluginError(f"{page.file.src_uri}: cannot typeset {tex}: {error}") from error
        return f'<{tag} class="math">{mathml}</{tag}>'

    content = _INTERVAL.sub(r'<span class="interval">\g<0></span>', content)
    return _MATH.sub(typeset, content)
