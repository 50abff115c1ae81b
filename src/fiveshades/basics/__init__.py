"""What every package may use: the error for bad input, array types, threads and colours."""

from fiveshades.basics.arrays import Bools, Complexes, Ints, Reals
from fiveshades.basics.errors import InputError
from fiveshades.basics.palette import PALETTE, SHADE_COLOURS
from fiveshades.basics.record import Record, Section
from fiveshades.basics.threads import Once, default_threads, machine_cores, ordered_map, serial_blas
