"""The child process that traces to the incumbents. It is spoken to as the tracer for UEs is."""

from dataclasses import replace
from typing import Any

import numpy as np

from fiveshades.basics import Reals
from fiveshades.geometry import load_surface
from fiveshades.model.radio import Paths
from fiveshades.oracle.cache import cache_file
from fiveshades.oracle.child import tell_parent
from fiveshades.oracle.incumbents.far import carried_on, stand_ins_m
from fiveshades.oracle.incumbents.places import points_of
from fiveshades.oracle.incumbents.pools import settings_of, thorough
from fiveshades.oracle.incumbents.surroundings import worst_sensitivity
from fiveshades.oracle.mast import index_paths, join_paths
from fiveshades.oracle.pool import Pool, write_pool
from fiveshades.oracle.thinning import compact, thinned
from fiveshades.oracle.tracer import provenance_of, require_backend, serve
from fiveshades.scenario import Incumbent, Position, Scenario, digest

_MOST_PATHS = 150


def _kept(scenario: Scenario, one: Incumbent, paths: Paths, rng: np.random.Generator) -> Paths:
    """Thinned by their power at the receiver: a weak path into a main lobe can outweigh all."""

    def weighted(some: Paths, power: float) -> Paths:
        weight = worst_sensitivity(scenario, one, some) ** power
        return replace(some, gain=some.gain.astype(complex) * weight[:, None])

    paths = compact(weighted(thinned(weighted(paths, 0.5), _MOST_PATHS, rng), -0.5))
    return replace(paths, wavefront=None, radius_m=None, cone_rad=None, roll_rad=None)


def _trace_mast(
    scenario: Scenario, scene: Any, mast: Position, places: dict[Incumbent, Reals]
) -> None:
    from fiveshades.oracle.sionna_rt import trace_mast

    mast_m, points_m = np.array(mast), np.vstack(list(places.values()))
    west, east, south, north = load_surface(scenario.scene.source).box
    near_m = stand_ins_m(mast_m, points_m, np.hypot(east - west, north - south) / 2)
    found = trace_mast(scene, thorough(scenario.tracing), mast, near_m, lambda _: None)
    links = (
        carried_on(found.toward(n), mast_m, near_m[n], points_m[n]) for n in range(len(points_m))
    )
    for one, own_m in places.items():
        rng = np.random.default_rng([scenario.tracing.seed, int(digest(mast), 16)])
        kept = [_kept(scenario, one, next(links), rng) for _ in own_m]
        paths = index_paths(np.array([len(link.gain) for link in kept]), join_paths(kept))
        settings = settings_of(scenario, one)
        pool = Pool(settings, provenance_of(scenario, settings), own_m, {mast: paths})
        write_pool(pool, cache_file(settings, mast))


def _trace(scenario: Scenario, masts: list[Position], force: bool) -> None:
    require_backend()
    from fiveshades.oracle.sionna_rt import load_scene

    scene = load_scene(scenario)
    places = {one: points_of(scenario, one) for one in scenario.incumbents}
    for mast in masts:
        lacking = {
            one: points_m
            for one, points_m in places.items()
            if force or not cache_file(settings_of(scenario, one), mast).exists()
        }
        if lacking:
            _trace_mast(scenario, scene, mast, lacking)
        tell_parent(links=1)


if __name__ == "__main__":
    serve(_trace)
