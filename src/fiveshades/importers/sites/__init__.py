"""From a list of antennas to each operator's sites."""

from fiveshades.importers.sites.columns import KINDS
from fiveshades.importers.sites.entries import Reading, read_sites
from fiveshades.importers.sites.masts import erect_masts
from fiveshades.importers.sites.placement import Choice, choose_sites, rooftop_sites
