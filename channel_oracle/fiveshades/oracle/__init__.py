"""The physical world: ray tracing, path pools, UE drops and soundings. All of it is private."""

from .cache import cache_file, pool_folder
from .channels import Channels
from .drops import DropGenerator, path_gains
from .materials import UndefinedMaterial, assign_materials, check_name
from .on_air import time_varying_channel
from .pool import Pool, points_within, write_pool
from .reach import within_reach
from .sources import AnyDropGenerator, Source, make_drop_generator, open_source, trace
