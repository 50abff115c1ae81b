"""`fiveshades scenario`."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from fiveshades.basics import InputError
from fiveshades.cli import options as o
from fiveshades.cli.helptext import Command, Group
from fiveshades.cli.new import new
from fiveshades.cli.offline import source_of
from fiveshades.cli.output import print_table, say
from fiveshades.scenario import DEFAULT_SCENARIO, Scenario, is_channel_file, load_scenario

app = typer.Typer(cls=Group, no_args_is_help=True, help="Make and inspect scenario files.")
app.command(cls=Command)(new)


@app.command(cls=Command)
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
    force: o.Force = False,
) -> None:
    """Draw a scenario's map and each operator's coverage."""
    from fiveshades.oracle import World, make_world
    from fiveshades.study.report import coverage_figure, save_figure, scene_figure

    chosen, kind = load_scenario(scenario), output.suffix.lower().lstrip(".")
    if is_channel_file(chosen.scene.source):
        raise InputError("This scenario runs on a channel file, so it has no map.")
    target = o.guarded(output, force, scenario, chosen)
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw {output.name}: end its name in .png, .pdf or .svg.")
    world = make_world(chosen, source_of(chosen)) if coverage else None
    if isinstance(world, World):
        rows = (
            [s.name, *map(float, s.position_m), f"{s.panel.azimuth_deg:g}", s.ues, len(points)]
            for s, points in zip(world.stations, world.candidates, strict=True)
        )
        print_table(["BS", "x", "y", "z", "Azimuth", "UEs", "Points where strongest"], rows)
    with target.open() as file:
        figure = coverage_figure(world) if isinstance(world, World) else scene_figure(chosen, None)
        save_figure(figure, file, kind, dpi=130)
    say(f"Wrote {output}.")


@app.command(cls=Command)
def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    print(json.dumps(Scenario.model_json_schema(), indent=1))
