"""This machine's disk and memory: files are written whole, and never over a user's."""

from fiveshades.storage.files import cache_folder, check_file_name, replacing
from fiveshades.storage.memory import machine_memory_bytes
from fiveshades.storage.ownership import Output, OwnFolder
