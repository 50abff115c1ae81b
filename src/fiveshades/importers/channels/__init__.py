"""Channel tensors from NumPy and MATLAB files."""

from fiveshades.importers.channels.array_files import refuse_other_arrays
from fiveshades.importers.channels.axes import LAYOUTS, UNUSED, sizes
from fiveshades.importers.channels.settings import ChannelFile
from fiveshades.importers.channels.tensors import (
    FORMAT_VERSION,
    Contents,
    Tensors,
    read_channels,
    read_contents,
)
