"""The flags of `fiveshades scenario new` that have no effect, given the others.

They get a warning and not an error, so that a command line that has worked keeps working.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from fiveshades.cli.new_flags import NewFlags


class IdleFlags(NamedTuple):
    """Flags that have no effect on some command lines, and the reason."""

    applies: Callable[[NewFlags], bool]
    reason: str  # follows "--flag has no effect"
    names: tuple[str, ...]  # of fields of `NewFlags`


_OF_BUILDINGS = (
    "default_height",
    "buildings_crs",
    "buildings_layer",
    "height_property",
    "base_property",
    "keep_untagged",
)
_OF_SITE_LIST = ("sites_layer", "column", "crs", "swap_axes", "operator_pattern", "tilt_positive")
_OF_INCUMBENTS = ("incumbents_layer", "incumbent_column", "incumbents_crs", "incumbents_within")
_OF_EITHER_TABLE = ("encoding", "max_height")
_OF_PLACEMENT = ("operator", "operators", "sites_per_operator", "min_height", "seed")

# A flag gets the first reason that applies. `check_combination` refuses a few more flags.
IDLE_FLAGS = (
    IdleFlags(
        lambda flags: bool(flags.channels),
        "with --channels: that file holds the BSs, the UEs and their channels, so no scene or "
        "table is read",
        (
            "origin",
            "area",
            "material",
            "keep_going",
            *_OF_BUILDINGS,
            *_OF_SITE_LIST,
            *_OF_INCUMBENTS,
            *_OF_EITHER_TABLE,
            *_OF_PLACEMENT,
        ),
    ),
    IdleFlags(
        lambda flags: not flags.buildings,
        "without --buildings: it is for reading footprints",
        _OF_BUILDINGS,
    ),
    IdleFlags(
        lambda flags: not flags.sites,
        "without --sites: it is for reading a site list",
        _OF_SITE_LIST,
    ),
    IdleFlags(
        lambda flags: not flags.incumbents,
        "without --incumbents: it is for reading a table of incumbents",
        _OF_INCUMBENTS,
    ),
    IdleFlags(
        lambda flags: not (flags.sites or flags.incumbents),
        "without --sites or --incumbents: it is for reading those tables",
        _OF_EITHER_TABLE,
    ),
    IdleFlags(
        lambda flags: not (flags.buildings or flags.sites or flags.incumbents),
        "without --buildings, --sites or --incumbents: it is for reading those files",
        ("keep_going",),
    ),
    IdleFlags(
        lambda flags: bool(flags.sites),
        "with --sites: only made-up sites on rooftops are drawn at random",
        ("seed",),
    ),
    IdleFlags(
        lambda flags: bool(flags.sites and flags.operator),
        "with --operator: the operators that it names are taken, however many they are",
        ("operators",),
    ),
)


def idle_flag_warnings(flags: NewFlags, typed: Iterable[str]) -> list[str]:
    """Return a warning for each flag without an effect. `typed` names the fields that were set."""
    warnings = []
    for name in typed:
        reasons = [idle.reason for idle in IDLE_FLAGS if name in idle.names and idle.applies(flags)]
        if reasons:
            warnings.append(f"--{name.replace('_', '-')} has no effect {reasons[0]}.")
    return warnings
