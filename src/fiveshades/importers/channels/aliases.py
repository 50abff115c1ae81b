"""The short names of two constants of `storage.channel_files`."""

from fiveshades.storage.channel_files import AXIS_NAMES, EXPORT_VERSION

NAMES = AXIS_NAMES
FORMAT_VERSION = EXPORT_VERSION
