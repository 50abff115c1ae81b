"""UEs that are moved along their paths, against fresh traces where they arrive.

Give a file name to keep the fresh paths there, or to take them from there.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from common import header, row
from fiveshades.geometry import load_surface
from fiveshades.model.radio import frequency_response
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import DropGenerator, Pool, open_source, write_pool
from fiveshades.oracle.drops import UmaDropGenerator
from fiveshades.oracle.pool import read_pool
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, with_settings
from fiveshades.simulation import Job, Simulation

SEED, STATES, DISTANCES_M = 0, "sample:50", (0.1, 1, 3)
WALKING = {"ues.speed_kmh": 3.6, "sounding.age_s": 1}  # so a velocity is a displacement


def headings(world: DropGenerator, starts_m):
    """A random direction for each UE, drawn again until its whole way is outdoors: [ue, xyz]."""
    surface, rng = load_surface(world.scenario.scene.source), np.random.default_rng(SEED)
    chosen, todo = np.zeros((len(starts_m), 3)), np.arange(len(starts_m))
    while len(todo):
        angle = rng.uniform(0, 2 * np.pi, len(todo))
        chosen[todo, :2] = np.column_stack([np.cos(angle), np.sin(angle)])
        ways_m = starts_m[todo] + np.linspace(0, max(DISTANCES_M), 31)[:, None, None] * chosen[todo]
        ground_m, top_m = surface.heights_m(ways_m.reshape(-1, 3)[:, :2])
        todo = todo[~(top_m <= ground_m + 1e-3).reshape(31, -1).all(axis=0)]
    return chosen


def fresh_pool(world: DropGenerator, starts_m) -> Pool:
    """Its points are the UEs after each distance in turn."""
    require_backend()
    from fiveshades.oracle import sionna_rt

    scenario, heading = world.scenario, headings(world, starts_m)
    points_m = np.vstack([starts_m + d * heading for d in DISTANCES_M]).astype(np.float32)
    scene = sionna_rt.load_scene(scenario)
    paths = {
        mast: sionna_rt.trace_mast(scene, scenario.tracing, mast, points_m, lambda _: None)
        for mast in masts(scenario)
    }
    return Pool({}, {}, points_m, paths)


class Moved(UmaDropGenerator):
    """The product's own channels, for UEs that go to a fresh pool's points from `first` on."""

    def __init__(self, world: DropGenerator, drop, fresh: Pool, first: int) -> None:
        super().__init__(world.scenario, world.network, world.stations, world.pool, drop)
        self.world, self.fresh, self.first = world, fresh, first
        steps_m = fresh.points_m[first : first + len(drop.ids)].astype(float)
        steps_m -= world.pool.points_m[drop.ids]
        velocities = steps_m / world.scenario.sounding.age_s
        self.ues = [replace(u, velocity_mps=v) for u, v in zip(self.ues, velocities, strict=True)]


class Fresh(Moved):
    """The same soundings, with true channels from the fresh trace."""

    def at_transmission(self, bs, ues):
        station, offsets_hz = self.world.stations[bs], prb_offsets_hz(self.world.scenario.radio)
        mast, points = self.fresh.masts[station.position_m], self.first + np.arange(len(self.ues))
        return np.array(
            [frequency_response(mast.toward(p), station.panel, offsets_hz) for p in points[ues]]
        )


def figures(scenario, channels) -> tuple[float, ...]:
    jobs = [Job(make_policy("S3"), STATES)]
    result = Simulation(scenario, channels).evaluate(jobs)[0].result
    return result.rate_mbps.median, result.rate_mbps.p10, result.inr_db.median, result.inr_db.p95


def main() -> None:
    scenario = with_settings(load_scenario("paris"), WALKING)
    world = DropGenerator(scenario, open_source(scenario))
    drop, file = world.drop(SEED).drop, Path(sys.argv[1]) if sys.argv[1:] else None
    if file and file.exists():
        fresh = read_pool(file)
    else:
        fresh = fresh_pool(world, world.pool.points_m[drop.ids])
        if file:
            write_pool(fresh, file)
    header("Moved", "True channels", "S3 median", "p10", "INR, dB: median", "95th percentile")
    still = DropGenerator(load_scenario("paris"), world.pool).drop(SEED)
    row("0 m", "the pool's", *(f"{x:.1f}" for x in figures(scenario, still)))
    plain = {position: replace(mast, nearby=None) for position, mast in world.pool.masts.items()}
    endless = replace(world.pool, masts=plain)
    for n, distance_m in enumerate(DISTANCES_M):
        for name, kind, source in (
            ("traced afresh", Fresh, world),
            ("the pool's, moved", Moved, world),
            ("the same, if no path began or ended", Moved, DropGenerator(scenario, endless)),
        ):
            channels = kind(source, drop, fresh, n * len(drop.ids))
            row(f"{distance_m} m", name, *(f"{x:.1f}" for x in figures(scenario, channels)))


if __name__ == "__main__":
    main()
