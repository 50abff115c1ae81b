"""Channel files: one drop's channel tensors in NumPy's .npz or MATLAB's .mat format."""

from .array_files import refuse_other_arrays
from .axes import AXIS_NAMES, LAYOUTS, UNUSED_AXIS, axis_lengths, parse_axes
from .contents import EXPORT_VERSION, HELD_CONDITIONS, ChannelFileContents
from .reader import read_channels, read_contents
from .tensors import ChannelTensors, TensorSelection
