"""The command tree. Commands import what they need when they run, so each process stays small."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from typing import Annotated

import typer

from fiveshades.basics import InputError, exit_status
from fiveshades.cli import helptext, interrupt, offline, remote, scenario, simulate, study, testbed
from fiveshades.cli.calibrate import calibrate
from fiveshades.cli.explain import explain
from fiveshades.cli.maps import map_command
from fiveshades.client import TestbedError
from fiveshades.scenario import printable

app = typer.Typer(
    cls=helptext.PlainHelpGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "The testbed": [
        testbed.up,
        remote.shade,
        remote.status,
        remote.results,
        remote.live,
        simulate.timeline,
    ],
    "In one process": [
        offline.run,
        explain,
        simulate.simulate,
        study.study,
        map_command,
        offline.export,
        offline.trace,
        calibrate,
    ],
    "Deployment": [testbed.compose, testbed.credentials, testbed.serve],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(cls=helptext.PlainHelpCommand, rich_help_panel=_panel)(_command)
app.add_typer(scenario.app, name="scenario", rich_help_panel="Your own network")


def _show_version(is_requested: bool) -> None:
    if is_requested:
        print(f"fiveshades {version('fiveshades')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A testbed for spectrum sharing between mobile operators. Start with `fiveshades up`."""


def _explain(error: Exception) -> str:
    """Return the message for an error that ends a command."""
    if isinstance(error, MemoryError):
        return "Memory ran out: use a smaller input or scenario, or a larger machine."
    if not isinstance(error, OSError):
        return str(error)
    try:
        sys.stdout.flush()
    except OSError:
        # Standard output is broken. It goes to the null device now, or Python would flush it again
        # at exit and print a second error.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    place = error.filename or "The output or a file"
    return f"{place} cannot be used: {error.strerror or error}."


def run() -> None:
    """Run the command. Bad input exits with 2, and a failed testbed or a full disk with 1."""
    try:
        try:
            app(prog_name="fiveshades")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except (InputError, TestbedError, OSError, MemoryError) as error:
        if interrupt.happened.is_set():  # a child process that Ctrl-C ended has not failed
            raise
        print("Error:", printable(_explain(error), keep="\n"), file=sys.stderr)
        sys.exit(exit_status(error))
