"""`fiveshades scenario new`."""

import inspect
import shlex
from typing import Any

from fiveshades.cli.new_flags import NewFlags
from fiveshades.cli.output import say


def new(**values: Any) -> None:
    """Make a scenario from a scene, footprints or channels, and a site list."""
    from fiveshades.cli.new_request import check_combination, request_of
    from fiveshades.importers.authoring import assemble, check_output, write_draft

    flags = NewFlags(**values)
    check_combination(flags)
    check_output(flags.output, with_scene=bool(flags.buildings), force=flags.force)
    write_draft(assemble(request_of(flags), say), flags.output)
    say(f"Wrote {flags.output}. Next: fiveshades up --scenario {shlex.quote(str(flags.output))}")


# Typer reads a command's flags from its signature.
new.__signature__ = inspect.signature(NewFlags)  # type: ignore[attr-defined]
