"""The error of a limited reach, in which a constant floor stands for the far BSs' interference.

The floor's own error shows against the same beams on every true link. Against no limit at all, the
schedules and the nulls differ too.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from common import print_header, print_row
from fiveshades.basics import Reals, ordered_map
from fiveshades.model import factored
from fiveshades.model.evaluation import DEFAULT_STATES
from fiveshades.model.radio import Drop, Schedule
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Evaluation, LocalStation
from fiveshades.oracle import Channels, make_drop_generator, open_source
from fiveshades.oracle.drops import PoolChannels
from fiveshades.scenario import Scenario, load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

SHADES = ("S0", "S1", "S3", "S4")
JOBS = [Job(make_policy(shade)) for shade in SHADES]
NO_LIMIT = {"precoder.engine": "fast", "reach.min_snr_db": None, "reach.radius_m": None}


class SameBeams(NamedTuple):
    """One shade's beams under a limited reach, evaluated with three models of the far links."""

    with_floor: Evaluation
    without_floor: Evaluation
    with_true_links: Evaluation


def same_beams_of(evaluation: Evaluation, full_drop: Drop) -> SameBeams:
    """Return an evaluation under a limited reach, with the two that it is compared with."""
    drop = evaluation.drop
    floorless = replace(drop, reach=replace(drop.reach, far_w=np.zeros_like(drop.reach.far_w)))
    return SameBeams(
        evaluation,
        Evaluation(evaluation.method, floorless, evaluation.schedules, DEFAULT_STATES),
        Evaluation(evaluation.method, full_drop, evaluation.schedules, DEFAULT_STATES),
    )


def receptions_from(
    simulation: Simulation, all_links: Channels, by_shade: list[SameBeams], bs: int
) -> list[tuple]:
    """Form one BS's beams, and return each evaluation with what its UEs receive from them."""
    drop = simulation.drop
    network = all_links.network
    near, estimate = simulation.channels.links(bs, slice(None))
    near = factored(network, bs, near, drop.serving_bs[drop.known(bs)] == bs)
    near_and_far = factored(network, bs, all_links.true(bs, slice(None)), drop.serving_bs == bs)
    first = by_shade[0].with_floor
    station = LocalStation(
        simulation.operators,
        first.method.denoiser,
        bs,
        estimate,
        first.schedules,
        first.states.patterns.T,
    )
    receptions = []
    for evaluations in by_shade:
        beams = station.beams(
            evaluations.with_floor.method, evaluations.with_floor.allocation_patterns(bs)
        )
        for evaluation, links in zip(evaluations, (near, near, near_and_far), strict=True):
            receptions.append((evaluation, evaluation.received(bs, links, beams)))
    return receptions


def limited_rates_mbps(simulation: Simulation, all_links: Channels) -> Reals:
    """Return the rates under a limited reach: [field of `SameBeams`, shade, ue]."""
    by_shade = [same_beams_of(simulation.evaluation(job), all_links.drop) for job in JOBS]
    transmit = partial(receptions_from, simulation, all_links, by_shade)
    for receptions in ordered_map(transmit, range(len(all_links.network.bs_names)), None):
        for evaluation, reception in receptions:
            evaluation.add(reception)
    rates_mbps = [[model.measure().rate_mbps for model in models] for models in by_shade]
    return np.swapaxes(rates_mbps, 0, 1)


def unlimited_rates_mbps(
    scenario: Scenario, all_links: Channels, schedules: Sequence[Schedule] | None = None
) -> list[Reals]:
    """Return the rates [shade, ue] with no limit, on these schedules or else on its own."""
    simulation = Simulation(scenario, all_links)
    evaluations = [simulation.evaluation(job, schedules or simulation.schedules) for job in JOBS]
    transmit = partial(simulation.transmit, evaluations=evaluations)
    for sent in ordered_map(transmit, range(len(all_links.network.bs_names)), None):
        for evaluation, (reception, _) in zip(evaluations, sent, strict=True):
            evaluation.add(reception)
    return [evaluation.measure().rate_mbps for evaluation in evaluations]


def pooled_rates_mbps(unlimited: Scenario, limited: Scenario, drops: int) -> Reals:
    """Return the three limited rates and then the two unlimited ones: [kind, shade, ue]."""
    generator = make_drop_generator(unlimited, open_source(unlimited))
    by_drop = []
    for seed in range(drops):
        all_links = generator.drop(seed)
        near_links = PoolChannels(
            limited, generator.network, generator.stations, generator.pool, all_links.drop
        )
        simulation = Simulation(limited, near_links)
        by_drop.append(
            [
                *limited_rates_mbps(simulation, all_links),
                unlimited_rates_mbps(unlimited, all_links, simulation.schedules),
                unlimited_rates_mbps(unlimited, all_links),
            ]
        )
    return np.concatenate(by_drop, axis=2)


def errors(rates_mbps: Reals, reference_mbps: Reals) -> list[str]:
    """Return each shade's relative errors in the median and in the mean, as cells."""
    medians = np.median(rates_mbps, axis=1) / np.median(reference_mbps, axis=1) - 1
    means = rates_mbps.mean(axis=1) / reference_mbps.mean(axis=1) - 1
    return [f"{median:+.1%}, {mean:+.1%}" for median, mean in zip(medians, means, strict=True)]


def main() -> None:
    """Print the errors for the scenario and the reach that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="paris")
    parser.add_argument("drops", nargs="?", type=int, default=3)
    parser.add_argument("min_snr_db", nargs="?", type=float, default=-10.0)
    parser.add_argument("radius_m", nargs="?", type=float, default=600.0)
    arguments = parser.parse_args()
    unlimited = with_settings(load_scenario(arguments.scenario), NO_LIMIT)
    reach = {"reach.min_snr_db": arguments.min_snr_db, "reach.radius_m": arguments.radius_m}
    floor, no_floor, true_links, same_schedules, no_limit = pooled_rates_mbps(
        unlimited, with_settings(unlimited, reach), arguments.drops
    )
    print_header(f"`{arguments.scenario}`", "Against", *SHADES)
    print_row("No floor", "the same beams on every link", *errors(no_floor, true_links))
    print_row("The floor", "the same beams on every link", *errors(floor, true_links))
    print_row("The floor", "no limit, with the same schedules", *errors(floor, same_schedules))
    print_row("The floor", "no limit", *errors(floor, no_limit))


if __name__ == "__main__":
    main()
