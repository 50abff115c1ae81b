"""Channels along cars' ways in `paris`, against fresh traces at the same places.

The cars are 40 m from where they began. A link counts if a beam aimed at it would bring 20 dB over
the noise. Ageing is the share of its power that a null toward its past channel lets through.
"""

import numpy as np

from common import header, row
from fiveshades.model.radio import frequency_responses
from fiveshades.oracle import DropGenerator, open_source
from fiveshades.oracle.moving.paths import PoolPaths
from fiveshades.oracle.tracer import require_backend
from fiveshades.scenario import load_scenario, masts, prb_offsets_hz, timed, with_settings

TIMES_S, NULLED_ROWS = (5, 5.1), 4


def decibels(ratio):
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def power(links):
    return (np.abs(links) ** 2).sum(axis=(1, 2)) / links.shape[1]


def ageing_db(before, after):
    rows = np.linalg.svd(before, full_matrices=False)[2][:, :NULLED_ROWS]
    return decibels(power(after - after @ rows.conj().mT @ rows) / np.maximum(power(after), 1e-30))


def main() -> None:
    require_backend()
    from fiveshades.oracle import sionna_rt

    scenario = timed(with_settings(load_scenario(), {"ues.speed_kmh": 30}))
    world, scene = DropGenerator(scenario, open_source(scenario)), sionna_rt.load_scene(scenario)
    paths, network = PoolPaths(world, world.drop(0)), world.network
    ues = np.arange(len(paths.drop.ids))
    places_m = np.vstack([paths.positions_m(time_s) for time_s in TIMES_S]).astype(np.float32)
    fresh = {
        mast: sionna_rt.trace_mast(scene, scenario.tracing, mast, places_m, lambda _: None)
        for mast in masts(scenario)
    }
    errors_db, ours_db, theirs_db = [], [], []
    for bs, station in enumerate(world.stations):
        mast, offsets_hz = fresh[station.position_m], prb_offsets_hz(scenario.radio)
        theirs = np.split(frequency_responses(mast.start, mast.paths, station.panel, offsets_hz), 2)
        each = np.eye(network.antennas_at(bs))
        ours = [paths.fields(bs, t, ues, each)[:, :, 0].transpose(1, 2, 0) for t in TIMES_S]
        least = 100 * network.noise_w / network.power_w[bs]
        counts = np.maximum(power(ours[0]), power(theirs[0])) > least
        errors_db += list((decibels(power(ours[0])) - decibels(power(theirs[0])))[counts])
        ours_db += list(ageing_db(*(links[counts] for links in ours)))
        theirs_db += list(ageing_db(*(links[counts] for links in theirs)))
    header(f"Over {len(errors_db)} links, dB", "5th percentile", "25th", "Median", "75th", "95th")
    for name, values in (
        ("Power along the way, over the fresh trace's", errors_db),
        ("Ageing in 100 ms: along the way", ours_db),
        ("Ageing in 100 ms: fresh traces", theirs_db),
    ):
        row(name, *(f"{x:.1f}" for x in np.percentile(values, [5, 25, 50, 75, 95])))


if __name__ == "__main__":
    main()
