"""UEs that are moved along their paths, against fresh traces where they arrive."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from common import print_header, print_row
from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.geometry import load_surface
from fiveshades.model.radio import Drop, frequency_response
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import Channels, DropGenerator, Pool, open_source, write_pool
from fiveshades.oracle.drops import PoolChannels
from fiveshades.oracle.pool import read_pool
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, with_settings
from fiveshades.simulation import Job, Simulation

SEED = 0
STATES = "sample:50"
DISTANCES_M = (0.1, 1, 3)
CHECKS_PER_WAY = 31
STANDING = load_scenario("paris")
# Soundings are 1 s old, so a velocity is a displacement.
WALKING = with_settings(STANDING, {"ues.speed_kmh": 3.6, "sounding.age_s": 1})


def outdoor_headings(starts_m: Reals) -> Reals:
    """Return a random direction [ue, xyz] for each UE, in which its whole way is outdoors."""
    surface = load_surface(WALKING.scene.source)
    rng = np.random.default_rng(SEED)
    along_m = np.linspace(0, max(DISTANCES_M), CHECKS_PER_WAY)[:, None, None]
    headings = np.zeros((len(starts_m), 3))
    blocked = np.arange(len(starts_m))
    while len(blocked):
        angle_rad = rng.uniform(0, 2 * np.pi, len(blocked))
        headings[blocked, :2] = np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])
        ways_m = starts_m[blocked] + along_m * headings[blocked]
        ground_m, top_m = surface.heights_m(ways_m.reshape(-1, 3)[:, :2])
        is_outdoors = (top_m <= ground_m + 1e-3).reshape(CHECKS_PER_WAY, -1)
        blocked = blocked[~is_outdoors.all(axis=0)]
    return headings


def trace_destinations(starts_m: Reals) -> Pool:
    """Return a fresh pool, whose points are the UEs after each distance in turn."""
    require_backend()
    from fiveshades.oracle import sionna_rt

    headings = outdoor_headings(starts_m)
    points_m = np.vstack([starts_m + distance_m * headings for distance_m in DISTANCES_M])
    points_m = points_m.astype(np.float32)
    scene = sionna_rt.load_scene(WALKING)
    paths = {
        mast: sionna_rt.trace_mast(scene, WALKING.tracing, mast, points_m, lambda _: None)
        for mast in masts(WALKING)
    }
    return Pool({}, {}, points_m, paths)


class MovedChannels(PoolChannels):
    """The product's own channels, for UEs that each go to one point of a fresh pool."""

    def __init__(self, generator: DropGenerator, drop: Drop, fresh: Pool, points: Ints) -> None:
        super().__init__(WALKING, generator.network, generator.stations, generator.pool, drop)
        self.generator = generator
        self.fresh = fresh
        self.destinations = points
        displacements_m = fresh.points_m[points].astype(float) - generator.pool.points_m[drop.ids]
        velocities_mps = displacements_m / WALKING.sounding.age_s
        self.ues = [
            replace(ue, velocity_mps=velocity_mps)
            for ue, velocity_mps in zip(self.ues, velocities_mps, strict=True)
        ]


class RetracedChannels(MovedChannels):
    """The same soundings, with true channels from the fresh trace."""

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes:
        """Return the channels [ue, prb, antenna] at the UEs' destinations."""
        station = self.generator.stations[bs]
        mast = self.fresh.masts[station.position_m]
        offsets_hz = prb_offsets_hz(WALKING.radio)
        return np.array(
            [
                frequency_response(mast.toward(point), station.panel, offsets_hz)
                for point in self.destinations[ues]
            ]
        )


def print_s3(distance_m: float, name: str, channels: Channels) -> None:
    """Print the rates and the INRs of S3 on these channels."""
    (outcome,) = Simulation(WALKING, channels).evaluate([Job(make_policy("S3"), STATES)])
    rate_mbps = outcome.result.rate_mbps
    inr_db = outcome.result.inr_db
    figures = (rate_mbps.median, rate_mbps.p10, inr_db.median, inr_db.p95)
    print_row(f"{distance_m} m", name, *(f"{figure:.1f}" for figure in figures))


def without_changes(pool: Pool) -> Pool:
    """Return a pool in which no path begins or ends as a UE moves."""
    plain = {position: replace(mast, nearby=None) for position, mast in pool.masts.items()}
    return replace(pool, masts=plain)


def main() -> None:
    """Print three rows for each distance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="keeps the fresh paths for a next run")
    file = parser.parse_args().file
    generator = DropGenerator(WALKING, open_source(WALKING))
    drop = generator.drop(SEED).drop
    if file and file.exists():
        fresh = read_pool(file)
    else:
        fresh = trace_destinations(generator.pool.points_m[drop.ids])
        if file:
            write_pool(fresh, file)

    print_header("Moved", "True channels", "S3 median", "p10", "INR, dB: median", "95th percentile")
    print_s3(0, "the pool's", DropGenerator(STANDING, generator.pool).drop(SEED))
    unchanging = DropGenerator(WALKING, without_changes(generator.pool))
    points_by_distance = np.arange(len(fresh.points_m)).reshape(len(DISTANCES_M), -1)
    for distance_m, points in zip(DISTANCES_M, points_by_distance, strict=True):
        print_s3(distance_m, "traced afresh", RetracedChannels(generator, drop, fresh, points))
        print_s3(distance_m, "the pool's, moved", MovedChannels(generator, drop, fresh, points))
        print_s3(
            distance_m,
            "the same, if no path began or ended",
            MovedChannels(unchanging, drop, fresh, points),
        )


if __name__ == "__main__":
    main()
