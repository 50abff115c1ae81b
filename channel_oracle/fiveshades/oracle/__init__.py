"""The physical world: ray tracing, path pools, UE drops and soundings. All of it is private."""

from .cache import cache_file, pool_folder
from .channels import Channels
from .materials import UndefinedMaterial, assign_materials, check_name
from .on_air import airwaves
from .pool import Pool, points_within, write_pool
from .reach import within_reach
from .sources import AnyWorld, Source, make_world, open_source, trace
from .world import World, path_gains
