"""Tracing against direct use of Sionna, and how paths move with the ray count and the depth."""

import resource
import sys

import numpy as np

from common import header, row, timed
from fiveshades.model.radio import frequency_response
from fiveshades.oracle import Pool, open_source, path_gains
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, stations

require_backend()
from fiveshades.oracle import sionna_rt  # noqa: E402

POINTS = int(sys.argv[1]) if sys.argv[1:] else 80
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


trace(tracing, masts(scenario)[:1])  # each side is timed with its kernels compiled
_, ours_s = timed(ours)
header(f"27 BSs to {POINTS} points", "Time", "Peak memory")
row("fiveshades", f"{ours_s:.1f} s", peak_gb())
direct(points[:DIRECT_BATCH])
_, direct_s = timed(lambda: direct(points))
row("Sionna directly", f"{direct_s:.1f} s, {direct_s / ours_s:.1f} times as long", peak_gb())

header(
    "Rays, depth",
    "Paths per link",
    "Links with a path",
    "Gain against the default: median",
    "90th percentile",
)
sectors, reference = [s for s in stations(scenario) if s.site == 0], None
for rays, depth in [(100_000, 3), (10_000, 3), (1_000_000, 3), (100_000, 1), (100_000, 5)]:
    settings = tracing.model_copy(update={"rays": rays, "max_depth": depth})
    pool = trace(settings, {s.position_m for s in sectors})
    gain = np.array([path_gains(pool, sector) for sector in sectors])
    reference = gain if reference is None else reference
    both = (gain > 1e-14) & (reference > 1e-14)
    change_db = np.abs(10 * np.log10(gain[both] / reference[both]))
    counts = np.array([np.diff(mast.start) for mast in pool.masts.values()])
    row(
        f"{rays:,}, {depth}",
        f"{counts.mean():.1f}",
        f"{(counts > 0).mean():.0%}",
        *(f"{x:.2f} dB" for x in np.quantile(change_db, [0.5, 0.9])),
    )
