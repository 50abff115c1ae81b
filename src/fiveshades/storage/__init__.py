"""This machine's disk and memory: files are written whole, and never over a user's."""

from .files import cache_folder, check_file_name, replacing
from .memory import machine_memory_bytes
from .ownership import Output, OwnFolder
from .spool import Spool
from .text import decode_text, is_utf8
