"""From a list of antennas to each operator's sites.

Tables of incumbents have their positions, heights and pointing read by the same rules.
"""

from .declaration import DEFAULT_KINDS, KINDS, AntennaTableOptions, SiteListOptions
from .entries import read_sites
from .heights import (
    HEIGHT_COLUMNS,
    HeightReader,
    find_heights,
    ground_heights,
    possible_heights,
    split_datum,
)
from .masts import operator_settings
from .placement import SiteSelection, choose_sites, rooftop_sites
from .pointing import (
    elevation_columns,
    find_azimuths,
    possible_elevations,
    refuse_unstated_radians,
    suspect_azimuths,
    tilt_columns,
)
from .positions import (
    POSITION_COLUMNS,
    Point,
    PositionReader,
    crs_of,
    explain_no_position,
    find_position,
)
