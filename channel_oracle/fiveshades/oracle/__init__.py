"""The physical world: ray tracing, path pools, UE drops and soundings. All of it is private."""

from .cache import cache_file
from .materials import UndefinedMaterial, assign_materials, check_name
from .pool import Pool, write_pool
from .sources import AnyWorld, Source, make_world, open_source
from .tracing import trace
from .world import Channels, World, path_gains
