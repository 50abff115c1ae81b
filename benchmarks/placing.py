"""How well a rival places UEs from what it receives, and the bytes of soundings at its antennas."""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from common import print_header, print_row
from fiveshades.basics import Ints, Reals, serial_blas
from fiveshades.model.estimation import CovarianceDenoiser, Factors, Links
from fiveshades.model.radio import Drop
from fiveshades.model.sharing import Detail, Policy, fit_budget, make_policy
from fiveshades.oracle import DropGenerator, make_drop_generator, open_source
from fiveshades.scenario import load_scenario
from fiveshades.simulation import Simulation
from placement import (
    Candidates,
    Received,
    match_fingerprints,
    matched_errors_m,
    triangulate,
    twin_of,
    unmix_sums,
)

# A row for each kind of message. `delivered` fetches it, and a sum may have any weights on its UEs.
POLICIES = {
    "S2, S3": make_policy("S3"),  # which disclose the same
    "S3.5": make_policy("S3.5"),
    "S4": make_policy("S4"),
    "tuned": make_policy("S3", options={"method": "tuned"}),  # the last round's priced sums
}
PRIOR_SEEDS = range(1000, 1020)  # the prior's guesses are the UEs of these drops
RADII_M = (10, 25)

Row = tuple[str, str]  # what the rival receives, and what else it knows


def delivered(simulation: Simulation, policy: Policy, sender: int, bs: int) -> Received:
    """Return the covariances that the broker delivers from an operator to a rival's BS."""
    network = simulation.network
    method = simulation.method(policy)
    operator = simulation.operators.under(method)[sender]
    message = simulation.operators.compressed(method)[sender].get(bs)
    factors = (message or operator.covariances(Links(operator.soundings, bs))).decoded(network, bs)
    assert isinstance(factors, Factors)
    if message:
        rows = factors.rows[:, 0]
        # A priced sum names no floor, but its weaker rows are mostly sounding noise. With only the
        # quantizer's step as the floor, the likelihood would fit that noise, and place no UE.
        floor = message.floor or max(float(np.median(np.vecdot(rows, rows).real)), message.step**2)
        return Received(rows, floor, noise=floor)
    is_sum = method.terms.detail(sender, int(network.operator[bs])) is Detail.SUM
    ues = len(operator.soundings.serving_bs) if is_sum else 1
    return Received(factors.rows[:, 0], floor=0.0, noise=ues * network.foreign_variance)


def candidates_of(
    generator: DropGenerator, drop: Drop, sender: int, *, exact: bool
) -> tuple[Ints, Candidates]:
    """Return the pool's points that a sender covers, with its UEs' own only if `exact`."""
    ues = drop.ues_of(generator.network, sender)
    cells = generator.network.stations_of(sender)
    left_out = [] if exact else drop.ids[ues]
    by_cell = [np.setdiff1d(generator.candidates[bs], left_out) for bs in cells]
    points = np.concatenate(by_cell)
    point_cell = np.repeat(cells, list(map(len, by_cell)))
    points_m = generator.pool.points_m[points].astype(float)
    return points, Candidates(points_m, point_cell, drop.serving_bs[ues])


def guesses_m(
    generator: DropGenerator, simulation: Simulation, rival: int, sender: int, rows: Sequence[str]
) -> Iterator[tuple[Row, Reals]]:
    """Yield a rival's guesses [ue, xy] of a sender's UEs, by what it receives and knows."""
    own_stations = simulation.network.stations_of(rival)
    stations = [generator.stations[bs] for bs in own_stations]
    for name in rows:
        received = [delivered(simulation, POLICIES[name], sender, bs) for bs in own_stations]
        _, streets = candidates_of(generator, simulation.drop, sender, exact=False)
        yield (name, "bearings"), triangulate(stations, received, streets)
        estimator = match_fingerprints if len(received[0].rows) > 1 else unmix_sums
        for knows, exact in (("a twin, on other points", False), ("the exact twin", True)):
            points, candidates = candidates_of(generator, simulation.drop, sender, exact=exact)
            twins = [twin_of(generator.pool, station, points) for station in stations]
            yield (name, knows), estimator(stations, twins, received, candidates)


def print_places(scenario_name: str, drops: int, rows: Sequence[str]) -> None:
    """Print how near the guesses come, when each operator places the next one's UEs."""
    scenario = load_scenario(scenario_name)
    generator = make_drop_generator(scenario, open_source(scenario))
    assert isinstance(generator, DropGenerator)
    network = generator.network
    other_drops = [generator.drop(seed).drop for seed in PRIOR_SEEDS]
    errors_m: dict[Row, list[Reals]] = defaultdict(list)
    for seed in range(drops):
        simulation = Simulation(scenario, generator.drop(seed), threads=1)
        for rival in network.operators:
            sender = (rival + 1) % len(network.operators)
            true_m, *by_prior_m = (
                drop.position_m[drop.ues_of(network, sender), :2]
                for drop in (simulation.drop, *other_drops)
            )
            errors_m["S0, S1", "prior"] += [matched_errors_m(xy_m, true_m) for xy_m in by_prior_m]
            for row, xy_m in guesses_m(generator, simulation, rival, sender, rows):
                errors_m[row].append(matched_errors_m(xy_m, true_m))

    within = (f"Within {radius_m} m, %" for radius_m in RADII_M)
    print_header(f"{scenario_name}: shade", "The rival has", "Median error, m", *within)
    for row, by_rival_m in errors_m.items():
        error_m = np.concatenate(by_rival_m)
        shares = (f"{100 * np.mean(error_m <= radius_m):.0f}" for radius_m in RADII_M)
        print_row(*row, f"{np.median(error_m):.1f}", *shares)


def print_bytes(scenario_name: str) -> None:
    """Print what a BS must forward of one sounding of all its rivals' UEs, as a mean over BSs."""
    scenario = load_scenario(scenario_name)
    channels = make_drop_generator(scenario, open_source(scenario)).drop(0)
    network = channels.network
    drop = channels.drop
    denoiser = CovarianceDenoiser()
    total_bytes: dict[str, int] = defaultdict(int)
    for bs, host in enumerate(network.operator.tolist()):
        estimates = channels.sounding(bs, slice(None))
        for operator in set(network.operators) - {host}:
            ues = drop.ues_of(network, operator)
            pairs = denoiser.eigenpairs(
                network,
                drop.serving_bs[ues],
                bs,
                lambda *_, latest=estimates[ues]: latest,
                drop.speeds_mps(ues),
            )
            compressed = fit_budget(network, {bs: (pairs, network.foreign_variance)}, None)[bs]
            total_bytes[f"estimates on {network.prbs} PRBs"] += estimates[ues].nbytes
            total_bytes["eigenpairs"] += pairs.rows.nbytes + pairs.victims  # a byte for each rank
            total_bytes["compressed eigenpairs"] += compressed.nbytes

    period_s = scenario.sounding.effective_period_s
    print_header(f"{scenario_name}: form", "kB for each sounding", f"Mbit/s, every {period_s:g} s")
    for form, size_bytes in total_bytes.items():
        mean_bytes = size_bytes / len(network.bs_names)
        print_row(form, f"{mean_bytes / 1e3:,.1f}", f"{8 * mean_bytes / period_s / 1e6:,.2f}")


def main() -> None:
    """Print the table that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    tables = parser.add_subparsers(dest="table", required=True)
    places = tables.add_parser("places", help="how near a rival's guesses come")
    places.add_argument("scenario", choices=["paris", "paris-field", "paris-small"])
    places.add_argument("drops", type=int, choices=range(1, 101), metavar="drops")
    places.add_argument("--only", choices=POLICIES, help="one kind of message, in place of all")
    sizes = tables.add_parser("bytes", help="the size of the soundings at a rival's antennas")
    sizes.add_argument("scenario", choices=["paris", "paris-field", "paris-nr", "paris-small"])
    arguments = parser.parse_args()
    serial_blas()
    if arguments.table == "bytes":
        print_bytes(arguments.scenario)
    else:
        rows = [arguments.only] if arguments.only else list(POLICIES)
        print_places(arguments.scenario, arguments.drops, rows)


if __name__ == "__main__":
    main()
