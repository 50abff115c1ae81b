"""Channels along cars' ways in `paris`, against fresh traces at the same places.

The cars are 40 m from where they began. A link counts if a beam aimed at it would bring 20 dB over
the noise. Ageing is the share of its power that a null toward its past channel lets through.
"""

import numpy as np

from common import print_header, print_row
from fiveshades.assembly import timed
from fiveshades.basics import Complexes, Reals
from fiveshades.model.radio import frequency_responses
from fiveshades.oracle import DropGenerator, open_source
from fiveshades.oracle.moving.pool_links import PoolLinks
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, with_settings

CARS = timed(with_settings(load_scenario(), {"ues.speed_kmh": 30}))
TIMES_S = (5, 5.1)
NULLED_DIRECTIONS = 4
LEAST_SNR = 100
TINY = 1e-30
ROWS = (
    "Power along the way, over the fresh trace's",
    "Ageing in 100 ms: along the way",
    "Ageing in 100 ms: fresh traces",
)


def decibels(ratio: Reals) -> Reals:
    """Return power ratios in dB, with a floor for zeros."""
    return 10 * np.log10(np.maximum(ratio, TINY))


def power(links: Complexes) -> Reals:
    """Return the gain of links [ue, prb, antenna], as a mean over PRBs and a sum over antennas."""
    return (np.abs(links) ** 2).sum(axis=(1, 2)) / links.shape[1]


def ageing_db(before: Complexes, after: Complexes) -> Reals:
    """Return the share of each link's power that lies outside its earlier main directions."""
    directions = np.linalg.svd(before, full_matrices=False).Vh[:, :NULLED_DIRECTIONS]
    leaked = after - after @ directions.conj().mT @ directions
    return decibels(power(leaked) / np.maximum(power(after), TINY))


def trace_places(paths: PoolLinks) -> dict:
    """Return each mast's freshly traced paths to the cars, at one time after the other."""
    require_backend()
    from fiveshades.oracle import sionna_rt

    scene = sionna_rt.load_scene(CARS)
    places_m = np.vstack([paths.positions_m(time_s) for time_s in TIMES_S]).astype(np.float32)
    return {
        mast: sionna_rt.trace_mast(scene, CARS.tracing, mast, places_m, lambda _: None)
        for mast in masts(CARS)
    }


def compare_links(generator: DropGenerator, paths: PoolLinks, fresh: dict, bs: int) -> Reals:
    """Return the figures of one BS's strong links in dB: [row of the table, link]."""
    network = generator.network
    station = generator.stations[bs]
    mast = fresh[station.position_m]
    traced = frequency_responses(mast.start, mast.paths, station.panel, prb_offsets_hz(CARS.radio))
    traced_before, traced_after = np.split(traced, len(TIMES_S))
    ues = np.arange(len(paths.drop.ids))
    single_antennas = np.eye(network.antennas_at(bs))  # as beams, whose fields are the channels
    moved_before, moved_after = (
        paths.fields(bs, time_s, ues, single_antennas)[:, :, 0].transpose(1, 2, 0)
        for time_s in TIMES_S
    )
    least_gain = LEAST_SNR * network.noise_w / network.power_w[bs]
    strong = np.maximum(power(moved_before), power(traced_before)) > least_gain
    return np.array(
        [
            decibels(power(moved_before[strong])) - decibels(power(traced_before[strong])),
            ageing_db(moved_before[strong], moved_after[strong]),
            ageing_db(traced_before[strong], traced_after[strong]),
        ]
    )


def main() -> None:
    """Print the percentiles of each figure over all strong links."""
    generator = DropGenerator(CARS, open_source(CARS))
    paths = PoolLinks(generator, generator.drop(0))
    fresh = trace_places(paths)
    stations = range(len(generator.stations))
    figures_db = np.hstack([compare_links(generator, paths, fresh, bs) for bs in stations])
    links = figures_db.shape[1]
    print_header(f"Over {links} links, dB", "5th percentile", "25th", "Median", "75th", "95th")
    for name, values_db in zip(ROWS, figures_db, strict=True):
        print_row(name, *(f"{db:.1f}" for db in np.percentile(values_db, [5, 25, 50, 75, 95])))


if __name__ == "__main__":
    main()
