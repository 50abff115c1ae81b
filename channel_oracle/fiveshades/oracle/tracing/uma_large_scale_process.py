"""The child process in which Sionna draws UMa's links without fast fading.

It reads a job on standard input. Each link is one ray in the direction of its point, which has all
of the link's power, as in the large-scale calibration of TR 38.901, 7.8.1.
"""

import sys
from typing import Any

import numpy as np
import torch

from fiveshades.model.radio import LIGHT_M_PER_S, Paths
from fiveshades.oracle.mast_paths import index_paths, join_paths
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.tracing.child_process import TraceJob, report_links
from fiveshades.oracle.tracing.uma import LARGE_SCALE_FILE, uma_settings
from fiveshades.oracle.tracing.uma_links import UmaLinks, by_point, seeded_strips
from fiveshades.oracle.tracing.uma_points import UmaPoints, place_points
from fiveshades.scenario import Position
from fiveshades.storage import cache_folder

_STRIP_POINTS = 4000  # Sionna's arrays for more would not stay in the processor's cache


def _draw_rays(settings: dict[str, Any], mast: Position, points: UmaPoints, seed: int) -> Paths:
    """Return a ray to each point. Points are independent, so each is a sample of its own."""
    links = UmaLinks(settings, mast, points, seed, correlated=False)
    return Paths(
        gain=np.outer(np.sqrt(links.power_gain()), [1, 0]).astype(np.complex64),
        delay_s=(by_point(links.sionna.distance_3d) / LIGHT_M_PER_S).astype(np.float32),
        zenith_rad=np.radians(by_point(links.sionna.los_zod)).astype(np.float32),
        azimuth_rad=np.radians(by_point(links.sionna.los_aod)).astype(np.float32),
    )


def _draw_masts(job: TraceJob) -> None:
    """Write one file with the rays of all masts."""
    settings = uma_settings(job.scenario)
    points = place_points(job.scenario)
    count = len(points.position_m)
    masts = {}
    for mast in job.masts:
        strips = seeded_strips(settings, mast, points, _STRIP_POINTS)
        rays = join_paths([_draw_rays(settings, mast, strip, seed) for strip, seed in strips])
        masts[mast] = index_paths(np.ones(count, dtype=int), rays)
        report_links(count)
    write_pool(Pool(settings, {}, points.position_m, masts), cache_folder() / LARGE_SCALE_FILE)


if __name__ == "__main__":
    torch.set_num_threads(1)  # so that the rays do not depend on the cores
    _draw_masts(TraceJob.from_json(sys.stdin.read()))
