"""From a list of antennas to each operator's sites."""

from .columns import KINDS
from .entries import Reading, read_sites
from .masts import erect_masts
from .placement import Choice, choose_sites, rooftop_sites
