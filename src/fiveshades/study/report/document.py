"""The report of any study: sections of text, tables and figures, and the files that hold them."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from fiveshades.scenario import Scenario, dump_scenario, title_of
from fiveshades.study.report.figure_style import Plot, save_figure
from fiveshades.study.report.tables import Table
from fiveshades.study.sweep import plugin_label, software_versions

PAGE_FILE = "report.html"
_TABLE_FORMATS = {"md": Table.markdown, "tex": Table.latex}
_FIGURE_FORMATS = ("pdf", "png")


class Term(str):
    """A word that a paragraph defines, which the page sets in bold."""


class Emphasis(str):
    """Words that the page sets in italics."""


class InlineCode(str):
    """A flag or a setting within a paragraph."""


class Paragraph:
    """Running text, all escaped, whose parts are plain, a `Term`, `Emphasis` or `InlineCode`."""

    def __init__(self, *parts: str) -> None:
        self.parts = parts


@dataclass(frozen=True)
class Bullets:
    """A list of paragraphs."""

    items: Sequence[Paragraph]


@dataclass(frozen=True)
class Finding:
    """A sentence that the page sets off, since a reader must not miss it."""

    text: str


@dataclass(frozen=True)
class Warnings:
    """Warnings on the results, which the page may fold away if they are many."""

    texts: Sequence[str]
    folds: bool = False


@dataclass(frozen=True)
class FoldedTable:
    """A long table, of which the page shows only the findings until a reader opens it."""

    summary: str
    table: Table


Block = Paragraph | Bullets | Finding | Warnings | Table | FoldedTable | Plot


@dataclass(frozen=True)
class ReportSection:
    """A part of the page. The first has the report's title for its heading."""

    heading: str
    blocks: Sequence[Block]
    stacked: bool = False  # whether intervals stand under their figures, even in narrow tables


@dataclass(frozen=True)
class Report:
    """Everything that a study shows.

    Attributes:
        sections: The page. Each figure in it also gets a PDF and a PNG file.
        headline: The tables that the terminal shows.
        table_files: The tables of each pair of Markdown and LaTeX files, by the files' stem.
        data_files: The CSV, Parquet and JSON files, by their names.
        warnings: The page's warnings that the terminal repeats at the end.
    """

    scenario: Scenario
    sections: Sequence[ReportSection]
    headline: Sequence[Table] = ()
    table_files: Mapping[str, Sequence[Table]] = field(default_factory=dict)
    data_files: Mapping[str, bytes] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def files(self, command: str = "") -> dict[str, bytes]:
        """Return the content of every file by its name. The page names the study's command."""
        files = dict(self.data_files)
        for stem, tables in self.table_files.items():
            files |= _table_files(stem, [table for table in tables if table.rows])
        png_base64 = {}
        blocks = (block for section in self.sections for block in section.blocks)
        for plot in (block for block in blocks if isinstance(block, Plot)):
            for kind in _FIGURE_FORMATS:
                files[_figure_file(plot.name, kind)] = _saved(plot, kind)
            png = files[_figure_file(plot.name, "png")]
            png_base64[plot.name] = base64.b64encode(png).decode()
        files[PAGE_FILE] = self._page(png_base64, command)
        return files

    def _page(self, png_base64: Mapping[str, str], command: str) -> bytes:
        loader = jinja2.FileSystemLoader(Path(__file__).parent)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
        )
        # This lets the template ask for a block's class by name, with the Jinja test `is a(...)`.
        environment.tests["a"] = lambda value, class_name: type(value).__name__ == class_name
        page = environment.get_template("report.html.j2").render(
            sections=self.sections,
            png_base64=png_base64,
            command=command,
            scenario=self.scenario,
            scenario_title=title_of(self.scenario),
            scenario_text=dump_scenario(self.scenario),
            software=software_versions(),
            plugin_label=plugin_label,
        )
        return page.encode()


def file_names(data: Iterable[str], tables: Iterable[str], figures: Iterable[str]) -> list[str]:
    """Return the names of a report's files, from those of its data, tables and figures."""
    return [
        PAGE_FILE,
        *data,
        *(f"{stem}.{kind}" for stem in tables for kind in _TABLE_FORMATS),
        *(_figure_file(name, kind) for name in figures for kind in _FIGURE_FORMATS),
    ]


def definition(term: str, *meaning: str) -> Paragraph:
    """Return an item of a list that defines a term."""
    return Paragraph(Term(f"{term}."), " ", *meaning)


def operators_on_carrier(scenario: Scenario) -> str:
    """Return the subject of a page's first sentence, such as `3 operator(s) on 7.0 GHz`."""
    return f"{len(scenario.operators)} operator(s) on {scenario.radio.carrier_hz / 1e9} GHz"


def _table_files(stem: str, tables: Sequence[Table]) -> dict[str, bytes]:
    if not tables:
        return {}
    return {
        f"{stem}.{kind}": "\n".join(map(as_text, tables)).encode()
        for kind, as_text in _TABLE_FORMATS.items()
    }


def _figure_file(name: str, kind: str) -> str:
    return f"figures/{name}.{kind}"


def _saved(plot: Plot, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else {}  # equal studies give equal files
    save_figure(plot.figure, buffer, kind, dpi=150, metadata=undated)
    return buffer.getvalue()
