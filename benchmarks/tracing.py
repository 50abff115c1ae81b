"""Tracing against direct use of Sionna, and how paths move with the ray count and the depth.

Arguments: the number of points for `paris`, and any of the tables speed, rays, field and district.
"""

import resource
import sys
import time

import numpy as np

from common import header, row, timed
from fiveshades.model.radio import frequency_response, moved
from fiveshades.oracle import Pool, open_source, path_gains, points_within
from fiveshades.oracle.geometry import outdoor_points
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, stations

require_backend()
from fiveshades.oracle import sionna_rt  # noqa: E402

POINTS = next((int(word) for word in sys.argv[1:] if word.isdigit()), 80)
TABLES = [word for word in sys.argv[1:] if not word.isdigit()]
DIRECT_BATCH = 20  # receivers at once; the arrays' tensors make more run out of memory sooner

scenario = load_scenario()
scene, points = sionna_rt.load_scene(scenario), open_source(scenario).points_m[:POINTS]
offsets_hz, tracing, rt = prb_offsets_hz(scenario.radio), scenario.tracing, sionna_rt.rt


def trace(settings, positions) -> Pool:
    paths = {m: sionna_rt.trace_mast(scene, settings, m, points, lambda _: None) for m in positions}
    return Pool({}, {}, points, paths)


def ours() -> None:
    pool = trace(tracing, masts(scenario))
    for station in stations(scenario):
        for point in range(POINTS):
            frequency_response(
                pool.masts[station.position_m].toward(point), station.panel, offsets_hz
            )


def direct(points) -> None:
    """27 transmitters with 16x16 arrays, the default solver, and cfr()."""
    for start in range(0, len(points), DIRECT_BATCH):
        sionna_rt.place(scene, (0, 0, 0), points[start : start + DIRECT_BATCH])
        scene.remove(*scene.transmitters)
        scene.tx_array = rt.PlanarArray(
            num_rows=16, num_cols=16, pattern="tr38901", polarization="V"
        )
        for s in stations(scenario):
            angles = np.radians([s.panel.azimuth_deg, s.panel.tilt_deg, 0]).tolist()
            scene.add(rt.Transmitter(s.name, position=list(s.position_m), orientation=angles))
        paths = rt.PathSolver()(
            scene,
            max_depth=tracing.max_depth,
            samples_per_src=tracing.rays,
            max_num_paths_per_src=200_000,
            diffraction=True,
            refraction=False,
        )
        paths.cfr(offsets_hz, out_type="numpy")


def peak_gb() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.1f} GB"


def speed() -> None:
    trace(tracing, masts(scenario)[:1])  # each side is timed with its kernels compiled
    _, ours_s = timed(ours)
    header(f"27 BSs to {POINTS} points", "Time", "Peak memory")
    row("fiveshades", f"{ours_s:.1f} s", peak_gb())
    direct(points[:DIRECT_BATCH])
    _, direct_s = timed(lambda: direct(points))
    row("Sionna directly", f"{direct_s:.1f} s, {direct_s / ours_s:.1f} times as long", peak_gb())


def rays() -> None:
    header(
        "Rays, depth",
        "Paths per link",
        "Links with a path",
        "Gain against the default: median",
        "90th percentile",
    )
    sectors, reference = [s for s in stations(scenario) if s.site == 0], None
    for count, depth in [(100_000, 3), (10_000, 3), (1_000_000, 3), (100_000, 1), (100_000, 5)]:
        settings = tracing.model_copy(update={"rays": count, "max_depth": depth})
        pool = trace(settings, {s.position_m for s in sectors})
        gain = np.array([path_gains(pool, sector) for sector in sectors])
        reference = gain if reference is None else reference
        both = (gain > 1e-14) & (reference > 1e-14)
        change_db = np.abs(10 * np.log10(gain[both] / reference[both]))
        counts = np.array([np.diff(mast.start) for mast in pool.masts.values()])
        row(
            f"{count:,}, {depth}",
            f"{counts.mean():.1f}",
            f"{(counts > 0).mean():.0%}",
            *(f"{x:.2f} dB" for x in np.quantile(change_db, [0.5, 0.9])),
        )


def stale_leak(paths, panel) -> float:
    """The power that passes a null 40 dB deep on a link's PRBs, once the UE has moved by 1 m."""
    later = moved(paths, np.array([0.6, 0.8, 0]), scenario.radio.carrier_hz)
    sounded, true = (
        frequency_response(p, panel, offsets_hz).astype(complex) for p in (paths, later)
    )
    gram = sounded @ sounded.conj().T
    gram += 1e-4 * np.eye(len(gram)) * np.trace(gram).real / len(gram)
    return np.mean(np.abs(true - true @ sounded.conj().T @ np.linalg.solve(gram, sounded)) ** 2)


def field() -> None:
    """The shipped pool of `paris-field` against more rays, and against all its paths unmerged."""
    chosen = load_scenario("paris-field")
    shipped, rough = open_source(chosen), sionna_rt.load_scene(chosen)
    sectors = [s for s in stations(chosen) if s.site == 0]
    header("Against", "Links", "Within 1 dB", "Change: median", "90th percentile", "Largest")
    for name, change, count in (
        ("ten times the rays", {"rays": 10 * chosen.tracing.rays}, 300),
        ("no merging", {"max_paths": 100_000}, 80),
    ):
        settings, some = chosen.tracing.model_copy(update=change), shipped.points_m[:count]
        other = {
            mast: sionna_rt.trace_mast(rough, settings, mast, some, lambda _: None)
            for mast in {s.position_m for s in sectors}
        }
        gains = np.array(
            [
                [p[s.position_m].gains(s.panel)[:count] for s in sectors]
                for p in (shipped.masts, other)
            ]
        )
        for label, least in (("above -140 dB in either", 1e-14), ("with a path in either", 0)):
            ours, theirs = gains[:, gains.max(axis=0) > least] + 1e-30
            db = np.abs(10 * np.log10(ours / theirs))
            quantiles = (f"{x:.2f} dB" for x in np.quantile(db, [0.5, 0.9, 1]))
            row(name, f"{len(db):,} {label}", f"{(db < 1).mean():.1%}", *quantiles)
    leaks = np.array(
        [
            [stale_leak(p[s.position_m].toward(n), s.panel) for p in (shipped.masts, other)]
            for s, gain in zip(sectors, gains[1], strict=True)
            for n in np.flatnonzero(gain > 1e-14)
        ]
    )
    db = np.quantile(10 * np.log10(leaks[:, 0] / leaks[:, 1]), [0.1, 0.5, 0.9]).round(1)
    print(f"Merging changes what passes a stale null by {db} dB (p10, median, p90).")
    unmerged = np.mean([np.diff(mast.start) for mast in other.values()])
    merged = np.mean([np.diff(mast.start) for mast in shipped.masts.values()])
    print(f"A link has {unmerged:.0f} paths before merging, and {merged:.0f} in the pool.")


def district() -> None:
    """Each operator's first mast of `munich-city`, traced to all points and within a radius."""
    city = load_scenario("munich-city")
    town, points_m = sionna_rt.load_scene(city), outdoor_points(city)
    some = [operator.sites[0].position_m for operator in city.operators]
    sionna_rt.trace_mast(town, city.tracing, some[0], points_m[:100], lambda _: None)  # compiles
    header("Radius", "Points per mast", "Paths per mast", "Processor time per mast", "Same paths")
    full = None
    for radius_m in (np.inf, 600, 300):
        near, begun_s = [points_within(points_m, m, radius_m) for m in some], time.process_time()
        traced = [
            sionna_rt.trace_mast(town, city.tracing, mast, points_m, lambda _: None, among)
            for mast, among in zip(some, near, strict=True)
        ]
        spent_s, full = time.process_time() - begun_s, full or traced
        is_same = all(
            np.array_equal(field, vars(whole.only(among).paths)[name])
            for part, whole, among in zip(traced, full, near, strict=True)
            for name, field in vars(part.paths).items()
        )
        row(
            "none" if radius_m == np.inf else f"{radius_m} m",
            f"{np.mean([len(among) for among in near]):,.0f}",
            f"{np.mean([part.start[-1] for part in traced]):,.0f}",
            f"{spent_s / len(some):.1f} s",
            "yes" if is_same else "no",
        )


for table in (speed, rays, field, district):
    if table.__name__ in TABLES or not TABLES:
        table()
