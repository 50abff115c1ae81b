"""A second door to what `storage.channel_files` and `scenario` define for channel files."""

from fiveshades.scenario import ChannelFile
from fiveshades.storage.channel_files import HELD_CONDITIONS, read_contents

from .aliases import FORMAT_VERSION, NAMES
