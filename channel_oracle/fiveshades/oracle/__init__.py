"""The physical world: ray tracing, path pools, UE drops and soundings. All of it is private."""

from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.materials import UndefinedMaterial, assign_materials, check_name
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.sources import AnyWorld, Source, make_world, open_source
from fiveshades.oracle.tracing import trace
from fiveshades.oracle.world import Channels, World, path_gains
