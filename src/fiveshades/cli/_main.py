"""The command tree. Commands import what they need when they run, so each process stays small."""

import os
import signal
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from fiveshades.cli import _offline, _remote, _scenario, _study, _testbed
from fiveshades.client._client import TestbedError
from fiveshades.model._errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "The testbed": [_testbed.up, _remote.shade, _remote.status, _remote.results, _remote.live],
    "In one process": [_offline.run, _study.study, _offline.export, _offline.trace],
    "Deployment": [_testbed.compose, _testbed.credentials, _testbed.serve],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.add_typer(_scenario.app, name="scenario", rich_help_panel="Your own network")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fiveshades {version('fiveshades')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A testbed for spectrum sharing between mobile operators. Start with `fiveshades up`."""


def main() -> None:
    """Bad input exits with 2, and a testbed that gives no result with 1."""
    # Every command runs BLAS on one thread; this spares each process the idle ones' memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that children are ended too
    try:
        app(prog_name="fiveshades")
    except (InputError, TestbedError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
