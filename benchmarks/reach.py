"""The error of a limited reach. Arguments, with their defaults: paris, 3 drops, -10 dB, 600 m.

The floor's own error shows against the same beams on every true link. Against no limit at all, the
schedules and the nulls differ too.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np

from common import header, row
from fiveshades.basics import ordered_map
from fiveshades.model import factored
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Evaluation, LocalStation
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.oracle.dropped import UmaDropGenerator
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

NAME, DROPS, SNR_DB, RADIUS_M = (*sys.argv[1:], *("paris", 3, -10, 600)[len(sys.argv) - 1 :])
SHADES = "S0", "S1", "S3", "S4"
JOBS = [Job(make_policy(shade)) for shade in SHADES]
NO_LIMIT = {"precoder.engine": "fast", "reach.min_snr_db": None, "reach.radius_m": None}
FULL = with_settings(load_scenario(NAME), NO_LIMIT)
LIMITED = with_settings(
    FULL, {"reach.min_snr_db": float(SNR_DB), "reach.radius_m": float(RADIUS_M)}
)
WORLD = make_drop_generator(FULL, open_source(FULL))


def limited_rates(simulation, every_link):
    """With the floor, with none, and with the true far links: [those three, shade, ue]."""
    channels, drop = simulation.channels, simulation.drop
    floorless = replace(drop, reach=replace(drop.reach, far_w=0 * drop.reach.far_w))
    trios = [
        [
            e,
            *(
                Evaluation(e.method, d, e.schedules, DEFAULT_STATES)
                for d in (floorless, every_link.drop)
            ),
        ]
        for e in map(simulation.evaluation, JOBS)
    ]

    def transmit(bs):
        near, estimate = channels.links(bs, slice(None))
        near = factored(WORLD.network, bs, near, drop.serving_bs[drop.known(bs)] == bs)
        every = factored(WORLD.network, bs, every_link.true(bs, slice(None)), drop.serving_bs == bs)
        first, received = trios[0][0], []
        timing = first.schedules, first.states.patterns.T
        station = LocalStation(simulation.operators, first.method.hearing, bs, estimate, *timing)
        for trio in trios:
            beams = station.beams(trio[0].method, trio[0].cases(bs))
            for evaluation, links in zip(trio, (near, near, every), strict=True):
                received.append((evaluation, evaluation.received(bs, links, beams)))
        return received

    for received in ordered_map(transmit, range(len(WORLD.stations)), None):
        for evaluation, reception in received:
            evaluation.add(reception)
    return np.swapaxes([[e.measure().rate_mbps for e in trio] for trio in trios], 0, 1)


def rates_under(schedules, every_link):
    """With no limit, but these schedules: [shade, ue]."""
    simulation = Simulation(FULL, every_link)
    evaluations = [simulation.evaluation(job, schedules) for job in JOBS]
    transmit = partial(simulation.transmit, evaluations=evaluations)
    for sent in ordered_map(transmit, range(len(WORLD.stations)), None):
        for evaluation, (reception, _) in zip(evaluations, sent, strict=True):
            evaluation.add(reception)
    return [evaluation.measure().rate_mbps for evaluation in evaluations]


def errors(rates, against):
    ratios = [f(rates, axis=1) / f(against, axis=1) - 1 for f in (np.median, np.mean)]
    return [f"{median:+.1%}, {mean:+.1%}" for median, mean in zip(*ratios, strict=True)]


by_drop = []
for seed in range(int(DROPS)):
    every = WORLD.drop(seed)
    near = Simulation(
        LIMITED, UmaDropGenerator(LIMITED, WORLD.network, WORLD.stations, WORLD.pool, every.drop)
    )
    unlimited = (rates_under(s.schedules, every) for s in (near, Simulation(FULL, every)))
    by_drop.append([*limited_rates(near, every), *unlimited])
floor, none, true, scheduled_alike, full = np.concatenate(by_drop, axis=2)
header(f"`{NAME}`", "Against", *SHADES)
row("No floor", "the same beams on every link", *errors(none, true))
row("The floor", "the same beams on every link", *errors(floor, true))
row("The floor", "no limit, with the same schedules", *errors(floor, scheduled_alike))
row("The floor", "no limit", *errors(floor, full))
