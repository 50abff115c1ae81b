"""From a list of antennas to each operator's sites."""

from .columns import KINDS, Columns, find_columns, is_header
from .entries import Reading, cell_of, coordinates_of, read_sites
from .lists import GEOMETRY, Layout, read_list
from .masts import erect_masts
from .placement import Choice, choose_sites, rooftop_sites
