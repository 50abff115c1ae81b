"""The child process in which Sionna draws UMa's rays. It reads a job on standard input.

The steps are those of TR 38.901, 7.5. Sionna's own step 11 would sum each cluster's rays for one
array. Here they stay apart, so that sectors, arrays and motion can be put on top as for a trace.
"""

import sys
from importlib.metadata import version
from typing import Any

import numpy as np
import torch
from sionna.phy import SPEED_OF_LIGHT, config
from sionna.phy.channel import tr38901
from sionna.phy.utils import rand

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.mast_paths import index_paths, join_paths
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.tracing.child_process import TraceJob, report_links
from fiveshades.oracle.tracing.uma import uma_settings
from fiveshades.oracle.tracing.uma_links import UmaLinks, by_point, seeded_strips
from fiveshades.oracle.tracing.uma_points import UmaPoints, place_points
from fiveshades.scenario import Position

# Points are drawn in west-to-east strips of at most this many, since the time to correlate their
# large-scale parameters grows with the cube of their number.
_STRIP_POINTS = 1000
# Table 7.5-5: the extra delay of each ray of the two strongest clusters, in cluster delay spreads.
_SUBCLUSTER_DELAYS = 1.28 * np.array([0] * 8 + [1] * 4 + [2] * 4 + [1] * 2 + [0] * 2)
# Step 11's polarization matrix, row after row: the direct ray's, and the entries off its diagonal.
_DIRECT_MATRIX = [1, 0, 0, -1]
_CROSS_POLAR = slice(1, 3)


def _direct_first(direct: Any, scattered: Any) -> Any:
    """Join the direct ray's values [point, ...] and the clusters' into [point, path, ...]."""
    return np.hstack([direct[:, None], scattered.reshape(len(direct), -1, *direct.shape[1:])])


def _draw_gains(links: UmaLinks, rays: Any, carrier_hz: float, ue_polarizations: int) -> Complexes:
    """Draw the phases, and return the amplitudes [point, path, polarization] (steps 10 to 12)."""
    uniform = rand((*rays.aoa.shape, 4), dtype=torch.float64, generator=config.torch_rng("cpu"))
    # Step 11's polarization matrix has a row for a vertical UE antenna, and one for a horizontal.
    entries = 2 * ue_polarizations
    scattered = np.exp(1j * np.pi * (2 * by_point(uniform)[..., :entries] - 1))
    scattered[..., _CROSS_POLAR] /= np.sqrt(by_point(rays.xpr))[..., None]
    scattered *= np.sqrt(by_point(rays.powers) / links.sionna.rays_per_cluster)[..., None, None]

    k_factor = by_point(links.large_scale.k_factor) * by_point(links.sionna.los)
    cycles = by_point(links.sionna.distance_3d) * carrier_hz / SPEED_OF_LIGHT
    direct = np.outer(np.sqrt(k_factor) * np.exp(-2j * np.pi * cycles), _DIRECT_MATRIX[:entries])

    power = links.power_gain() / (1 + k_factor)
    return np.asarray(_direct_first(direct, scattered) * np.sqrt(power)[:, None, None])


def _delays_s(links: Any, rays: Any) -> Reals:
    """Return each ray's delay, with the time of flight: [point, path]."""
    cluster_delay_s = by_point(rays.delays)
    cluster_spread_s = by_point(links.get_param("cDS")) / 1e9
    spread_s = np.zeros_like(cluster_delay_s)
    strongest = by_point(rays.strongest_cluster_indices)
    np.put_along_axis(spread_s, strongest, cluster_spread_s[:, None], axis=1)
    excess_s = cluster_delay_s[..., None] + spread_s[..., None] * _SUBCLUSTER_DELAYS
    distance_m = by_point(links.distance_3d)
    flight_s = distance_m[:, None] / SPEED_OF_LIGHT
    return np.asarray(_direct_first(np.zeros_like(distance_m), excess_s) + flight_s)


def draw_paths(
    settings: dict[str, Any], mast: Position, points: UmaPoints, seed: int
) -> tuple[Ints, Paths]:
    """Return each point's count of rays, and the rays that Sionna's `UMa` draws from this seed."""
    links = UmaLinks(settings, mast, points, seed)  # steps 1 to 4
    draw_rays = tr38901.RaysGenerator(links.sionna)
    draw_rays.topology_updated_callback()
    rays = draw_rays(links.large_scale)  # steps 5 to 9
    gain = _draw_gains(links, rays, settings["carrier_hz"], settings.get("ue_polarizations", 1))

    def angles_rad(direct_deg: Any, scattered_rad: Any) -> Any:
        return _direct_first(np.radians(by_point(direct_deg)), by_point(scattered_rad))

    geometry = {
        "delay_s": _delays_s(links.sionna, rays),
        "zenith_rad": angles_rad(links.sionna.los_zod, rays.zod),
        "azimuth_rad": angles_rad(links.sionna.los_aod, rays.aod),
        "arrival_zenith_rad": angles_rad(links.sionna.los_zoa, rays.zoa),
        "arrival_azimuth_rad": angles_rad(links.sionna.los_aoa, rays.aoa),
    }
    exists = gain.any(axis=2)  # a link may lack the direct ray, or some of the clusters
    stored = {name: values[exists].astype(np.float32) for name, values in geometry.items()}
    return exists.sum(axis=1), Paths(gain=gain[exists].astype(np.complex64), **stored)


def _draw_masts(job: TraceJob) -> None:
    """Write each mast's file. Its points are drawn in strips, each from a seed of its own."""
    settings = uma_settings(job.scenario)
    points = place_points(job.scenario)
    is_indoors = points.is_indoors if job.scenario.has_floors else None
    provenance = {
        "fiveshades": version("fiveshades"),
        "tracer": f"Sionna {version('sionna')}, UMa",
        "torch": version("torch"),
    }
    for mast in job.masts:
        strips = seeded_strips(settings, mast, points, _STRIP_POINTS)
        by_strip = [draw_paths(settings, mast, strip, seed) for strip, seed in strips]
        counts, parts = zip(*by_strip, strict=True)
        paths = index_paths(np.concatenate(counts), join_paths(parts))
        pool = Pool(settings, provenance, points.position_m, {mast: paths}, is_indoors=is_indoors)
        write_pool(pool, cache_file(settings, mast))
        report_links(len(points.position_m))


if __name__ == "__main__":
    torch.set_num_threads(1)  # so that the rays do not depend on the cores
    _draw_masts(TraceJob.from_json(sys.stdin.read()))
