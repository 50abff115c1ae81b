"""The oracle makes the true channels: ray tracing, path pools, UE drops and soundings.

The modules at this level hold a pool of paths, store it and find it in the cache. The subpackages
are:

- `scene`: the checks of a scene's shapes and materials.
- `tracing`: filling the cache, in a child process or on a cluster.
- `sionna_rt` and `rays`: the ray tracing itself, which runs in that child process.
- `drops`: UEs drawn from a pool or a channel file, with their channels and soundings.
- `moving`: those channels in simulated time.
- `incumbents`: the paths to the incumbents.
- `service`: the gRPC service.

None of it is public API.
"""

from .cache import cache_file, forget_shipped_pools, pool_folder
from .drops import CentralChannels, Channels, DropGenerator, DropReports, path_gains, within_reach
from .pool import Pool, points_within, write_pool
from .scene import UndefinedMaterial, assign_materials, check_name
from .sources import AnyDropGenerator, Source, make_drop_generator, open_source, trace
from .time_varying import time_varying_channel
from .tracing import Progress, large_scale_pool
