"""From a file's bytes to layers and tables, for all the importers."""

from .columns import GEOMETRY, Columns, ColumnSpec, SuspectColumns
from .header import (
    ColumnIndex,
    FlagNames,
    Header,
    HeadingTest,
    TableOptions,
    best_tier,
    cell_at,
    columns_in,
)
from .headings import Heading, heading_of
from .layers import Layer, from_wkb, geometry_of
from .limits import MAX_COLUMNS, MAX_DEPTH, OversizeError
from .messages import Note, RowError, UnsuitableSourceError, listing, report_drop
from .numbers import AmbiguousNumberError, NumberFormat, coordinate_pair, degrees, metres, number
from .projection import (
    KNOWN_ORIGINS,
    Origin,
    SceneFrame,
    are_degrees,
    axis_unit_m,
    is_in_feet,
    to_lon_lat,
)
from .records import TableRecord
from .sheets import RawTable, Row, Rows, Sheet, find_table
from .sources import Content, SourceSpec, read_source
from .tables import OpenTable, TableSpec, read_table
from .text import is_blank, plain, tidy, words
from .units import FOOT_M, HERTZ, Measure, Unit, in_feet, unit_named, with_unit
