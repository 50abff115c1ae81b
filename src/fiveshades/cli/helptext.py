"""Help in which a switch has no value, and any other flag's value is a plain word."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

# A metavar is the word that stands for a flag's value in the help. Other flags get NAME.
_FLAGS_BY_METAVAR = {
    "FILE": "output scenario buildings channels sites",
    "FOLDER": "state-dir credentials source",
    "N": "seed first-seed drops sounding-drops layers cores keep operators sites-per-operator",
    "NUMBER": "mu xi",
    "PORT": "port grpc-port http-port",
    "ADDRESS": "host address listen broker cluster published-on",
    "METRES": "default-height min-height max-height",
    "SECONDS": "timeout",
    "CRS": "crs buildings-crs scene-crs",
    "SHADE": "shade",
    "METHOD": "states",
    "URL": "url",
    "ID": "owner",
}
_METAVARS = {
    f"--{flag}": metavar for metavar, flags in _FLAGS_BY_METAVAR.items() for flag in flags.split()
}


def _name_values(parameters: list[Any]) -> None:
    """Give each option a word for its value, and hide the arguments' types."""
    for parameter in parameters:
        if parameter.param_type_name == "option" and parameter.metavar is None:
            metavar = _METAVARS.get(parameter.opts[0], "NAME")
            parameter.metavar = "" if parameter.is_flag else metavar
        elif parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None  # its name says what it is


class PlainHelpCommand(TyperCommand):
    """A command whose help names values with plain words, not with Python's types."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Print the help."""
        _name_values(self.get_params(ctx))
        super().format_help(ctx, formatter)


class PlainHelpGroup(TyperGroup):
    """A group of commands whose help names values with plain words."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Print the help."""
        _name_values(self.get_params(ctx))
        super().format_help(ctx, formatter)
