"""`fiveshades scenario new`."""

import inspect
import shlex
from typing import Any

from typer import Context

from fiveshades.cli.new_flags import NewFlags
from fiveshades.cli.output import err, say


def _is_typed(context: Context, name: str) -> bool:
    """Return whether the command line has a flag, even if with the value that is its default."""
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def new(context: Context, **values: Any) -> None:
    """Make a scenario from a scene, footprints or channels, and a site list."""
    from fiveshades.cli.new_idle_flags import idle_flag_warnings
    from fiveshades.cli.new_request import check_combination, request_of
    from fiveshades.importers.authoring import assemble, check_output, write_draft

    flags = NewFlags(**values)
    check_combination(flags)
    typed = [name for name in values if _is_typed(context, name)]
    for warning in idle_flag_warnings(flags, typed):
        say(f"Warning: {warning}", console=err)
    check_output(flags.output, with_scene=bool(flags.buildings), force=flags.force)
    write_draft(assemble(request_of(flags), say), flags.output)
    say(f"Wrote {flags.output}. Next: fiveshades up --scenario {shlex.quote(str(flags.output))}")


# Typer reads a command's flags from its signature.
_PARAMETERS = [
    inspect.signature(new).parameters["context"],
    *inspect.signature(NewFlags).parameters.values(),
]
new.__signature__ = inspect.Signature(_PARAMETERS)  # type: ignore[attr-defined]
