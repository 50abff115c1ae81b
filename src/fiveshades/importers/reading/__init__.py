"""From a file's bytes to layers and tables, for buildings and sites alike."""

from fiveshades.importers.reading.formats import Unsuitable
from fiveshades.importers.reading.layers import Layer, from_wkb, geometry_of
from fiveshades.importers.reading.limits import MAX_COLUMNS, MAX_DEPTH
from fiveshades.importers.reading.projection import (
    KNOWN_ORIGINS,
    Frame,
    Origin,
    are_degrees,
    is_in_feet,
    to_lon_lat,
)
from fiveshades.importers.reading.sources import Content, Wanted, read_source
from fiveshades.importers.reading.tables import Sheet, Table, find_table
from fiveshades.importers.reading.text import (
    FOOT_M,
    Note,
    degrees,
    in_feet,
    is_blank,
    metres,
    number,
    plain,
    report_drop,
    tidy,
    with_unit,
    words,
)
