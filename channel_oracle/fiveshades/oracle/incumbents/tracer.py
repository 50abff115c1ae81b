"""The child process that traces to the incumbents. It takes a job as the tracer for UEs does."""

from dataclasses import replace
from typing import Any

import numpy as np

from fiveshades.basics import Reals
from fiveshades.geometry import load_surface
from fiveshades.model.radio import Paths
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.incumbents.far_receivers import extend_paths, proxy_points_m
from fiveshades.oracle.incumbents.links import worst_sensitivity
from fiveshades.oracle.incumbents.points import incumbent_points_m
from fiveshades.oracle.incumbents.pools import settings_of, thorough_tracing
from fiveshades.oracle.mast_paths import index_paths, join_paths
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.thinning import compact, thinned
from fiveshades.oracle.tracer import provenance_of, require_backend, run_job
from fiveshades.oracle.tracing import TraceJob, report_links
from fiveshades.scenario import Incumbent, Position, Scenario, digest

_MAX_PATHS = 150  # to each point


def _thinned_at_receiver(
    scenario: Scenario, incumbent: Incumbent, paths: Paths, rng: np.random.Generator
) -> Paths:
    """Thin paths by their power at the receiver: a weak path into a main lobe can outweigh all.

    The amplitudes are weighted by the root of the receiver's sensitivity for the thinning, and the
    weight is then taken out again.
    """

    def weighted(unweighted: Paths, exponent: float) -> Paths:
        weight = worst_sensitivity(scenario, incumbent, unweighted) ** exponent
        return replace(unweighted, gain=unweighted.gain.astype(complex) * weight[:, None])

    received = thinned(weighted(paths, 0.5), _MAX_PATHS, rng)
    paths = compact(weighted(received, -0.5))
    # Wavefronts serve only a receiver that moves away from its point.
    return replace(paths, wavefront=None, radius_m=None, cone_rad=None, roll_rad=None)


def _trace_mast(
    scenario: Scenario, scene: Any, mast: Position, points_by_incumbent: dict[Incumbent, Reals]
) -> None:
    """Trace one mast to all the incumbents' points at once, and write a file for each incumbent."""
    from fiveshades.oracle.sionna_rt import trace_mast

    mast_m = np.array(mast)
    all_points_m = np.vstack(list(points_by_incumbent.values()))
    proxies_m = proxy_points_m(mast_m, all_points_m, _scene_radius_m(scenario))
    traced = trace_mast(scene, thorough_tracing(scenario.tracing), mast, proxies_m, lambda _: None)
    links = (
        extend_paths(traced.toward(point), mast_m, proxies_m[point], all_points_m[point])
        for point in range(len(all_points_m))
    )
    for incumbent, points_m in points_by_incumbent.items():
        rng = np.random.default_rng([scenario.tracing.seed, int(digest(mast), 16)])
        kept = [_thinned_at_receiver(scenario, incumbent, next(links), rng) for _ in points_m]
        _store(scenario, incumbent, mast, points_m, kept)


def _scene_radius_m(scenario: Scenario) -> float:
    west, east, south, north = load_surface(scenario.scene.source).box
    return float(np.hypot(east - west, north - south) / 2)


def _store(
    scenario: Scenario, incumbent: Incumbent, mast: Position, points_m: Reals, links: list[Paths]
) -> None:
    """Write the paths from a mast to each of an incumbent's points into the cache."""
    paths = index_paths(np.array([len(link.gain) for link in links]), join_paths(links))
    settings = settings_of(scenario, incumbent)
    pool = Pool(settings, provenance_of(scenario, settings), points_m, {mast: paths})
    write_pool(pool, cache_file(settings, mast))


def _trace_masts(job: TraceJob) -> None:
    """Trace each mast to the incumbents that it has no file for. Progress counts masts."""
    require_backend()
    from fiveshades.oracle.sionna_rt import load_scene

    scenario = job.scenario
    scene = load_scene(scenario)
    points_by_incumbent = {
        incumbent: incumbent_points_m(scenario, incumbent) for incumbent in scenario.incumbents
    }
    for mast in job.masts:
        untraced = {
            incumbent: points_m
            for incumbent, points_m in points_by_incumbent.items()
            if job.force or not cache_file(settings_of(scenario, incumbent), mast).exists()
        }
        if untraced:
            _trace_mast(scenario, scene, mast, untraced)
        report_links(1)


if __name__ == "__main__":
    run_job(_trace_masts)
