"""The child process in which Sionna draws UMa's rays. It reads a job on standard input.

The steps are those of TR 38.901, 7.5. Sionna's own step 11 would sum each cluster's rays for one
array. Here they stay apart, so that sectors, arrays and motion can be put on top as for a trace.
"""

import json
import sys
from importlib.metadata import version
from typing import Any

import numpy as np
import torch
from sionna.phy import SPEED_OF_LIGHT, config
from sionna.phy.channel import tr38901
from sionna.phy.utils import rand

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.child import tell_parent
from fiveshades.oracle.mast import index_paths, join_paths
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.uma import uma_points, uma_settings
from fiveshades.scenario import Position, Scenario

_STRIP_POINTS = 1000  # correlating the large-scale parameters takes the cube of this in time
# Table 7.5-5: the extra delay of each ray of the two strongest clusters, in cluster delay spreads.
_SUBCLUSTER_DELAYS = 1.28 * np.array([0] * 8 + [1] * 4 + [2] * 4 + [1] * 2 + [0] * 2)


def _outdoor_links(settings: dict[str, Any], mast: Position, points_m: Reals) -> Any:
    """Steps 1 to 3: Sionna's scenario, with each link's line of sight and path loss."""
    carrier_hz, count = settings["carrier_hz"], len(points_m)
    unused = tr38901.Antenna("single", "V", "omni", carrier_hz)
    links = tr38901.UMaScenario(
        carrier_hz, "low", unused, unused, "downlink", spec_version=settings["tr38901"]
    )
    links.set_topology(
        ut_loc=torch.tensor(points_m[None], dtype=torch.float64),
        bs_loc=torch.tensor([[mast]], dtype=torch.float64),
        ut_orientations=torch.zeros(1, count, 3),
        bs_orientations=torch.zeros(1, 1, 3),
        ut_velocities=torch.zeros(1, count, 3),
        in_state=torch.zeros(1, count, dtype=torch.bool),
    )
    return links


def draw_paths(
    settings: dict[str, Any], mast: Position, points_m: Reals, seed: int
) -> tuple[Ints, Paths]:
    """The rays that Sionna's `UMa` would draw from this seed, and how many each point has."""
    config.device, config.precision, config.seed = "cpu", "double", seed
    links = _outdoor_links(settings, mast, points_m)
    large_scale, small_scale = tr38901.LSPGenerator(links), tr38901.RaysGenerator(links)
    large_scale.topology_updated_callback()
    small_scale.topology_updated_callback()
    large = large_scale()  # step 4
    rays = small_scale(large)  # steps 5 to 9
    turns = rand((*rays.aoa.shape, 4), dtype=torch.float64, generator=config.torch_rng("cpu"))

    def of(tensor: Any) -> Any:
        return tensor[0, 0].numpy()  # [point, ...], and for rays [point, cluster, ray]

    # A vertical UE antenna takes the first row of step 11's polarization matrix.
    k_factor, distance_m = of(large.k_factor) * of(links.los), of(links.distance_3d)
    scattered = np.exp(1j * np.pi * (2 * of(turns)[..., :2] - 1))
    scattered[..., 1] /= np.sqrt(of(rays.xpr))
    scattered *= np.sqrt(of(rays.powers) / links.rays_per_cluster)[..., None, None]
    cycles = distance_m * settings["carrier_hz"] / SPEED_OF_LIGHT
    direct = np.outer(np.sqrt(k_factor) * np.exp(-2j * np.pi * cycles), [1, 0])
    power = 10 ** (-of(large.pathloss) / 10) * of(large.sf) / (1 + k_factor)  # step 12

    spread_s = np.zeros_like(of(rays.delays))
    strongest, cluster_spread_s = (
        of(rays.strongest_cluster_indices),
        of(links.get_param("cDS")) / 1e9,
    )
    np.put_along_axis(spread_s, strongest, cluster_spread_s[:, None], axis=1)
    excess_s = of(rays.delays)[..., None] + spread_s[..., None] * _SUBCLUSTER_DELAYS

    def direct_first(first: Any, others: Any) -> Any:
        return np.hstack([first[:, None], others.reshape(len(first), -1, *first.shape[1:])])

    gain = direct_first(direct, scattered) * np.sqrt(power)[:, None, None]
    kept = gain.any(axis=2)  # a link lacks the direct ray, or some of the clusters
    reals = {
        "delay_s": direct_first(0 * distance_m, excess_s) + distance_m[:, None] / SPEED_OF_LIGHT,
        "zenith_rad": direct_first(np.radians(of(links.los_zod)), of(rays.zod)),
        "azimuth_rad": direct_first(np.radians(of(links.los_aod)), of(rays.aod)),
        "arrival_zenith_rad": direct_first(np.radians(of(links.los_zoa)), of(rays.zoa)),
        "arrival_azimuth_rad": direct_first(np.radians(of(links.los_aoa)), of(rays.aoa)),
    }
    stored = {name: values[kept].astype(np.float32) for name, values in reals.items()}
    return kept.sum(axis=1), Paths(gain=gain[kept].astype(np.complex64), **stored)


def _draw_pools(scenario: Scenario, masts: list[Position]) -> None:
    settings, points_m = uma_settings(scenario), uma_points(scenario)
    provenance = {
        "fiveshades": version("fiveshades"),
        "tracer": f"Sionna {version('sionna')}, UMa",
        "torch": version("torch"),
    }
    strips = np.array_split(points_m, -(-len(points_m) // _STRIP_POINTS))
    for mast in masts:
        key = [settings["seed"], settings["masts_m"].index(list(mast))]
        seeds = np.random.SeedSequence(key).generate_state(len(strips)).tolist()
        counts, parts = zip(
            *(draw_paths(settings, mast, *strip) for strip in zip(strips, seeds, strict=True)),
            strict=True,
        )
        paths = index_paths(np.concatenate(counts), join_paths(parts))
        write_pool(Pool(settings, provenance, points_m, {mast: paths}), cache_file(settings, mast))
        tell_parent(links=len(points_m))


if __name__ == "__main__":
    torch.set_num_threads(1)  # so that the rays do not depend on the cores
    job = json.load(sys.stdin)
    _draw_pools(Scenario.model_validate(job["scenario"]), [tuple(mast) for mast in job["masts"]])
