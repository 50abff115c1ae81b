"""The declaration of a site list: its columns, how they are found, and the user's flags."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from fiveshades.importers.reading import (
    ColumnIndex,
    ColumnSpec,
    FlagNames,
    Header,
    Measure,
    TableOptions,
    TableSpec,
    columns_in,
)
from fiveshades.importers.sites.heights import (
    HEIGHT_COLUMNS,
    find_heights,
    may_be_of_ground,
    possible_heights,
    structure_heights,
)
from fiveshades.importers.sites.operators import find_operator
from fiveshades.importers.sites.pointing import find_azimuths, find_tilts
from fiveshades.importers.sites.positions import (
    POSITION_COLUMNS,
    explain_no_position,
    find_position,
)

_FLAGS = FlagNames("--column", "--site-default", "--sites-where", "--sites-layer")
# Which column holds one of these depends on the others, so `_find_related` finds them all.
_COLUMNS = {
    **POSITION_COLUMNS,
    "operator": ColumnSpec(),
    "mcc": ColumnSpec(),
    "net": ColumnSpec(),
    **HEIGHT_COLUMNS,
    "azimuth": ColumnSpec(Measure.ANGLE),
    "tilt": ColumnSpec(Measure.ANGLE, rivals=["electrical_tilt"]),
    "electrical_tilt": ColumnSpec(Measure.ANGLE),
}
# The kinds that `--column` may name, and those that `--site-default` may give a value for.
KINDS = tuple(_COLUMNS)
DEFAULT_KINDS = ("operator", "height", "ground", "azimuth", "tilt", "electrical_tilt")
# The number of rows that are placed at once. The first batch also helps to tell columns apart.
BATCH_ROWS = 10_000


@dataclass(frozen=True)
class AntennaTableOptions(TableOptions):
    """The user's flags for any table of antennas, whether of base stations or of incumbents."""

    crs: str | None = None  # of the table's coordinates
    _: KW_ONLY
    max_height_m: float = 400  # above the ground
    keep_going: bool = False
    scene_altitude_m: float | None = None  # of the scene's z = 0, above the sea


@dataclass(frozen=True)
class SiteListOptions(AntennaTableOptions):
    """The user's flags that settle what a site list leaves open."""

    swap_axes: bool = False
    _: KW_ONLY
    scene_crs: str | None = None
    operator_pattern: str | None = None
    tilt_positive: str | None = None  # "up" or "down"


def _find_site_heights(header: Header, options: SiteListOptions, *, has_xy: bool) -> ColumnIndex:
    """Return the columns of heights. If the antenna has none, its tower's height stands in."""
    has_sea_level = options.scene_altitude_m is not None
    index = find_heights(header, has_xy=has_xy, has_sea_level=has_sea_level)
    can_use_altitude = has_sea_level or index["ground"] or header.is_user_set("altitude")
    may_be_ground = all(may_be_of_ground(header[column]) for column in index["altitude"])
    if may_be_ground and not can_use_altitude:
        index["altitude"] = []
    if not (index["height"] or index["z"] or index["altitude"] or "height" in options.defaults):
        index["height"] = header.choose("height", structure_heights(header))
    return index


def _find_related(header: Header, options: SiteListOptions) -> ColumnIndex:
    """Return the columns of the position, the operator, the heights and the pointing."""
    index = find_position(header)
    header = header.without(columns_in(index))
    index |= find_operator(header)
    # A table may also describe a site's receiving antenna, or a UE as the receiver.
    transmitting = header.restricted_to(lambda heading: not heading.has("rx|receiver"))
    for_heights = transmitting if possible_heights(transmitting) else header
    index |= _find_site_heights(for_heights, options, has_xy="x" in index)
    index["azimuth"] = find_azimuths(transmitting) or find_azimuths(header)
    tilts = find_tilts(transmitting)
    index |= tilts if any(tilts.values()) else find_tilts(header)
    return index


def site_list_spec(options: SiteListOptions) -> TableSpec:
    """Return the declaration of a site list, for the user's flags."""
    return TableSpec(
        columns=_COLUMNS,
        is_header=lambda header: bool(find_position(header)),
        explain_no_header=partial(explain_no_position, _FLAGS.column),
        no_rows="has a header but no sites",
        flags=_FLAGS,
        find_related=partial(_find_related, options=options),
        role="transmitter",
        sample_rows=BATCH_ROWS,
    )
