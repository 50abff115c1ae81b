"""Tracing against direct use of Sionna, and how paths move with the ray count and the depth.

Arguments: the number of points for `paris`, and any of the tables speed, rays, field and district.
"""

import sys
import time
from collections.abc import Iterable
from functools import cache

import numpy as np

from common import peak_gb, print_header, print_row, stopwatch
from fiveshades.basics import Ints, Reals
from fiveshades.model.radio import Paths, frequency_response, moved
from fiveshades.oracle import Pool, open_source, path_gains, points_within
from fiveshades.oracle.scene_geometry import outdoor_points
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import Position, Scenario, load_scenario, masts, prb_offsets_hz, stations

require_backend()
from fiveshades.oracle import sionna_rt  # noqa: E402

PARIS = load_scenario()
OFFSETS_HZ = prb_offsets_hz(PARIS.radio)
DEFAULT_POINTS = 80
DIRECT_BATCH = 20  # receivers at once; the arrays' tensors make more run out of memory sooner
LEAST_GAIN = 1e-14  # -140 dB, the edge of coverage
RAYS_AND_DEPTHS = [(100_000, 3), (10_000, 3), (1_000_000, 3), (100_000, 1), (100_000, 5)]


@cache
def scene_of(scenario_name: str):
    """Return a built-in scenario's scene in Sionna, which is loaded once."""
    return sionna_rt.load_scene(load_scenario(scenario_name))


def trace(scenario: Scenario, positions: Iterable[Position], points_m: Reals, **changes) -> Pool:
    """Trace some masts of a built-in scenario, with changes to its `tracing` settings."""
    scene = scene_of(scenario.name)
    settings = scenario.tracing.model_copy(update=changes)
    paths = {
        mast: sionna_rt.trace_mast(scene, settings, mast, points_m, lambda _: None)
        for mast in positions
    }
    return Pool({}, {}, points_m, paths)


def first_sectors(scenario: Scenario) -> list:
    """Return the BSs on each operator's first site."""
    return [station for station in stations(scenario) if station.site == 0]


def path_counts(pool: Pool) -> Ints:
    """Return how many paths each link has: [mast, point]."""
    return np.array([np.diff(mast.start) for mast in pool.masts.values()])


def channels_by_fiveshades(points_m: Reals) -> None:
    """Trace each mast with one antenna, and compute every BS's channels from those paths."""
    pool = trace(PARIS, masts(PARIS), points_m)
    for station in stations(PARIS):
        mast = pool.masts[station.position_m]
        for point in range(len(points_m)):
            frequency_response(mast.toward(point), station.panel, OFFSETS_HZ)


def channels_by_sionna(points_m: Reals) -> None:
    """Compute the same with 27 transmitters of 16x16 antennas, the default solver and `cfr`."""
    rt = sionna_rt.rt
    scene = scene_of(PARIS.name)
    for start in range(0, len(points_m), DIRECT_BATCH):
        sionna_rt.place(scene, (0, 0, 0), points_m[start : start + DIRECT_BATCH])
        scene.remove(*scene.transmitters)
        scene.tx_array = rt.PlanarArray(
            num_rows=16, num_cols=16, pattern="tr38901", polarization="V"
        )
        for station in stations(PARIS):
            angles_rad = np.radians([station.panel.azimuth_deg, station.panel.tilt_deg, 0]).tolist()
            position_m = list(station.position_m)
            scene.add(rt.Transmitter(station.name, position=position_m, orientation=angles_rad))
        paths = rt.PathSolver()(
            scene,
            max_depth=PARIS.tracing.max_depth,
            samples_per_src=PARIS.tracing.rays,
            max_num_paths_per_src=200_000,
            diffraction=True,
            refraction=False,
        )
        paths.cfr(OFFSETS_HZ, out_type="numpy")


def print_speed(points_m: Reals) -> None:
    """Print the time and the memory of both ways. Each is timed with its kernels compiled."""
    trace(PARIS, masts(PARIS)[:1], points_m)
    _, fiveshades_s = stopwatch(channels_by_fiveshades, points_m)
    print_header(f"27 BSs to {len(points_m)} points", "Time", "Peak memory")
    print_row("fiveshades", f"{fiveshades_s:.1f} s", f"{peak_gb():.1f} GB")
    channels_by_sionna(points_m[:DIRECT_BATCH])
    _, sionna_s = stopwatch(channels_by_sionna, points_m)
    print_row(
        "Sionna directly",
        f"{sionna_s:.1f} s, {sionna_s / fiveshades_s:.1f} times as long",
        f"{peak_gb():.1f} GB",
    )


def print_rays(points_m: Reals) -> None:
    """Print how paths and path gains change from those of the first ray count and depth."""
    print_header(
        "Rays, depth",
        "Paths per link",
        "Links with a path",
        "Gain against the default: median",
        "90th percentile",
    )
    sectors = first_sectors(PARIS)
    positions = {sector.position_m for sector in sectors}
    default_gain = None
    for rays, depth in RAYS_AND_DEPTHS:
        pool = trace(PARIS, positions, points_m, rays=rays, max_depth=depth)
        gain = np.array([path_gains(pool, sector) for sector in sectors])
        if default_gain is None:
            default_gain = gain
        covered = (gain > LEAST_GAIN) & (default_gain > LEAST_GAIN)
        change_db = np.abs(10 * np.log10(gain[covered] / default_gain[covered]))
        print_row(
            f"{rays:,}, {depth}",
            f"{path_counts(pool).mean():.1f}",
            f"{(path_counts(pool) > 0).mean():.0%}",
            *(f"{db:.2f} dB" for db in np.quantile(change_db, [0.5, 0.9])),
        )


def stale_leak(paths: Paths, panel) -> float:
    """Return the power that passes a null 40 dB deep on a link, once the UE has moved by 1 m."""
    later = moved(paths, np.array([0.6, 0.8, 0]), PARIS.radio.carrier_hz)
    sounded = frequency_response(paths, panel, OFFSETS_HZ).astype(complex)
    true = frequency_response(later, panel, OFFSETS_HZ).astype(complex)
    gram = sounded @ sounded.conj().T
    gram += 1e-4 * np.eye(len(gram)) * np.trace(gram).real / len(gram)
    return np.mean(np.abs(true - true @ sounded.conj().T @ np.linalg.solve(gram, sounded)) ** 2)


def sector_gains(pool: Pool, sectors: list) -> Reals:
    """Return the path gains [sector, point]."""
    return np.array([pool.masts[sector.position_m].gains(sector.panel) for sector in sectors])


def print_gain_changes(name: str, shipped: Pool, retraced: Pool, sectors: list) -> None:
    """Print how far a pool's path gains are from those of a trace of its first points."""
    retraced_gain = sector_gains(retraced, sectors)
    shipped_gain = sector_gains(shipped, sectors)[:, : len(retraced.points_m)]
    for label, least_gain in ("above -140 dB in either", LEAST_GAIN), ("with a path in either", 0):
        counted = np.maximum(shipped_gain, retraced_gain) > least_gain
        ratio = (shipped_gain[counted] + 1e-30) / (retraced_gain[counted] + 1e-30)
        change_db = np.abs(10 * np.log10(ratio))
        print_row(
            name,
            f"{len(change_db):,} {label}",
            f"{(change_db < 1).mean():.1%}",
            *(f"{db:.2f} dB" for db in np.quantile(change_db, [0.5, 0.9, 1])),
        )


def print_merging(shipped: Pool, unmerged: Pool, sectors: list) -> None:
    """Print what the merging of paths does to stale nulls, and to the number of paths."""
    ratios = []
    for sector, gain in zip(sectors, sector_gains(unmerged, sectors), strict=True):
        for point in np.flatnonzero(gain > LEAST_GAIN):
            merged_leak, unmerged_leak = (
                stale_leak(pool.masts[sector.position_m].toward(point), sector.panel)
                for pool in (shipped, unmerged)
            )
            ratios.append(merged_leak / unmerged_leak)
    change_db = np.quantile(10 * np.log10(ratios), [0.1, 0.5, 0.9]).round(1)
    print(f"Merging changes what passes a stale null by {change_db} dB (p10, median, p90).")
    print(
        f"A link has {path_counts(unmerged).mean():.0f} paths before merging, "
        f"and {path_counts(shipped).mean():.0f} in the pool."
    )


def print_field() -> None:
    """Print the shipped pool of `paris-field` against more rays, and against unmerged paths."""
    scenario = load_scenario("paris-field")
    shipped = open_source(scenario)
    sectors = first_sectors(scenario)
    positions = {sector.position_m for sector in sectors}
    print_header("Against", "Links", "Within 1 dB", "Change: median", "90th percentile", "Largest")
    denser = trace(scenario, positions, shipped.points_m[:300], rays=10 * scenario.tracing.rays)
    print_gain_changes("ten times the rays", shipped, denser, sectors)
    unmerged = trace(scenario, positions, shipped.points_m[:80], max_paths=100_000)
    print_gain_changes("no merging", shipped, unmerged, sectors)
    print_merging(shipped, unmerged, sectors)


def has_same_paths(partial_trace, full_trace, points: Ints) -> bool:
    """Return whether a mast's trace of some points has exactly the full trace's paths to them."""
    expected = vars(full_trace.only(points).paths)
    found = vars(partial_trace.paths)
    return all(np.array_equal(found[name], expected[name]) for name in found)


def print_district() -> None:
    """Print the cost of each operator's first mast of `munich-city`, whole and within a radius."""
    city = load_scenario("munich-city")
    scene = scene_of(city.name)
    points_m = outdoor_points(city)
    positions = [operator.sites[0].position_m for operator in city.operators]
    trace(city, positions[:1], points_m[:100])  # compiles
    print_header(
        "Radius", "Points per mast", "Paths per mast", "Processor time per mast", "Same paths"
    )
    full_traces = None
    for radius_m in (np.inf, 600, 300):
        near_points = [points_within(points_m, mast, radius_m) for mast in positions]
        start_s = time.process_time()
        traces = [
            sionna_rt.trace_mast(scene, city.tracing, mast, points_m, lambda _: None, points)
            for mast, points in zip(positions, near_points, strict=True)
        ]
        seconds = time.process_time() - start_s
        full_traces = full_traces or traces
        print_row(
            "none" if radius_m == np.inf else f"{radius_m} m",
            f"{np.mean([len(points) for points in near_points]):,.0f}",
            f"{np.mean([mast.start[-1] for mast in traces]):,.0f}",
            f"{seconds / len(positions):.1f} s",
            "yes" if all(map(has_same_paths, traces, full_traces, near_points)) else "no",
        )


def main() -> None:
    """Print the tables that the command line names, or all."""
    point_count = next((int(word) for word in sys.argv[1:] if word.isdigit()), DEFAULT_POINTS)
    points_m = open_source(PARIS).points_m[:point_count]
    tables = {
        "speed": lambda: print_speed(points_m),
        "rays": lambda: print_rays(points_m),
        "field": print_field,
        "district": print_district,
    }
    named = [word for word in sys.argv[1:] if not word.isdigit()]
    if not set(named) <= set(tables):
        sys.exit(__doc__)
    for name in named or tables:
        tables[name]()


if __name__ == "__main__":
    main()
