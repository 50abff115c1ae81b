"""What every package may use: the error for bad input, array types, threads and colours."""

from .allocator import keep_freed_memory, return_freed_memory
from .arrays import Bools, Complexes, Ints, Reals
from .errors import InputError, exit_status
from .palette import OPERATOR_COLOURS, PALETTE, SHADE_COLOURS
from .record import Record, Section
from .statistics import FLOOR_DB, decibels, weighted_quantiles
from .threads import Once, Recent, default_threads, machine_cores, ordered_map, serial_blas
