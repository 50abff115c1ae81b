"""`fiveshades scenario`, whose commands make, copy, draw and describe scenario files."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options
from fiveshades.cli.drop_flags import source_of
from fiveshades.cli.helptext import PlainHelpCommand, PlainHelpGroup
from fiveshades.cli.new import new
from fiveshades.cli.output import print_table, say
from fiveshades.scenario import (
    DEFAULT_SCENARIO,
    Scenario,
    builtin_names,
    builtin_text,
    is_channel_file,
    is_scene_file,
    load_scenario,
)
from fiveshades.storage import Output

if TYPE_CHECKING:
    from fiveshades.oracle import DropGenerator

app = typer.Typer(cls=PlainHelpGroup, no_args_is_help=True, help="Make and inspect scenario files.")
app.command(cls=PlainHelpCommand)(new)


@app.command(cls=PlainHelpCommand)
def copy(
    name: Annotated[str, Argument(help=f"One of {', '.join(builtin_names())}.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The YAML file to write. By default NAME.yaml.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a built-in scenario as a file to edit."""
    text = builtin_text(name)
    path = output or Path(f"{name}.yaml")
    if str(path) in builtin_names() or is_channel_file(path.name) or is_scene_file(path.name):
        raise InputError(f"--scenario would take {path} for something else: end it in .yaml.")
    with Output(path, force=force).open() as file:
        file.write(text)
    say(f"Wrote {path}. Edit it, and then: fiveshades run --scenario {shlex.quote(str(path))}")


def _print_coverage(generator: "DropGenerator") -> None:
    """Print each BS, with the number of traced points at which it is its operator's strongest."""
    rows = (
        [bs.name, *map(float, bs.position_m), f"{bs.panel.azimuth_deg:g}", bs.ues, len(points)]
        for bs, points in zip(generator.stations, generator.candidates, strict=True)
    )
    print_table(["BS", "x", "y", "z", "Azimuth", "UEs", "Points where strongest"], rows)


@app.command(cls=PlainHelpCommand)
def show(
    scenario: Annotated[
        str, Argument(help="A scenario file, or a built-in one.")
    ] = DEFAULT_SCENARIO,
    output: Annotated[Path, Option("--output", "-o", help="A .png, .pdf or .svg.")] = Path(
        "scenario.png"
    ),
    coverage: Annotated[
        bool, Option(help="Coverage needs the paths, which are traced if need be.")
    ] = True,
    force: options.Force = False,
) -> None:
    """Draw a scenario's map and each operator's coverage."""
    from fiveshades.oracle import DropGenerator, make_drop_generator
    from fiveshades.study.report import coverage_figure, save_figure, scene_figure

    chosen = load_scenario(scenario)
    if is_channel_file(chosen.scene.source):
        raise InputError("This scenario runs on a channel file, so it has no map.")
    target = options.guarded(output, force, scenario, chosen)
    file_format = output.suffix.lower().lstrip(".")
    if file_format not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw {output.name}: end its name in .png, .pdf or .svg.")
    generator = make_drop_generator(chosen, source_of(chosen)) if coverage else None
    if isinstance(generator, DropGenerator):
        _print_coverage(generator)
    with target.open() as file:
        if isinstance(generator, DropGenerator):
            figure = coverage_figure(generator)
        else:
            figure = scene_figure(chosen, None)
        save_figure(figure, file, file_format, dpi=130)
    say(f"Wrote {output}.")


@app.command(cls=PlainHelpCommand)
def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    print(json.dumps(Scenario.model_json_schema(), indent=1))
