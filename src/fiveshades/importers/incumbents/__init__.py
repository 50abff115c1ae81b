"""From a table of fixed links, earth stations and satellites to a scenario's `incumbents`."""

from .declaration import DEFAULT_KINDS, KINDS
from .table import IncumbentTableOptions, read_incumbents
