"""One operator's schedule: time, distance from the best known, proven gap, and warm re-solves."""

import argparse

import numpy as np

from common import print_header, print_row, stopwatch
from fiveshades.assembly import method_of
from fiveshades.basics import Bools, serial_blas
from fiveshades.model.estimation import Soundings
from fiveshades.model.radio import Schedule, carry_over
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import Scenario, load_scenario, with_settings

ARRIVALS = 12  # new UEs between two solves, over all operators
RESOLVES = 4  # for each operator
PARIS = load_scenario()
EXACT_PRICING = with_settings(PARIS, {"scheduler.pricing": "exact"})
GENERATOR = make_drop_generator(PARIS, open_source(PARIS))
NETWORK = GENERATOR.network


class SoundedUes:
    """An operator's UEs on one drop, with their soundings in hand so that those are not timed."""

    def __init__(self, seed: int, operator: int, turnover: int = 0) -> None:
        channels = GENERATOR.drop(seed, turnover)
        ues = channels.drop.ues_of(NETWORK, operator)
        estimates = {}
        for bs in NETWORK.stations_of(operator):
            _, estimates[bs] = channels.links(bs, ues)
        self.ids = channels.drop.ids[ues]
        self._operator = operator
        self._soundings = Soundings(NETWORK, channels.drop.serving_bs[ues], estimates.get)

    def schedule(self, scenario: Scenario, previous: Bools | None = None) -> Schedule:
        """Return the paper's schedule, starting from the `previous` patterns if there are any."""
        scheduler = method_of(scenario, make_policy("S0")).parts[self._operator].scheduler
        return scheduler(self._soundings, (), previous)


def print_against_exact_pricing(drops: int) -> None:
    """Print each operator's default schedule beside the one with exact pricing."""
    print_header(
        "Drop, operator",
        "Default",
        "Least service",
        "Below the best known",
        "Proven gap",
        "Exact",
        "Its proven gap",
    )
    for seed in range(drops):
        for operator, name in enumerate(NETWORK.operator_names):
            ues = SoundedUes(seed, operator)
            default, default_s = stopwatch(ues.schedule, PARIS)
            best, best_s = stopwatch(ues.schedule, EXACT_PRICING)
            print_row(
                f"{seed}, {name}",
                f"{default_s:.2f} s",
                f"{default.min_service:.4f}",
                f"{max(1 - default.min_service / best.min_service, 0):.2%}",
                f"{default.proven_gap:.1%}",
                f"{best_s:.0f} s",
                f"{best.proven_gap:.2%}",
            )


def print_warm_starts() -> None:
    """Print the time to schedule again after some UEs have changed, from scratch and warm."""
    times_s = {"Cold": [], "Warm": []}
    losses = []
    for operator in NETWORK.operators:
        ues = SoundedUes(0, operator)
        schedule = ues.schedule(PARIS)
        for step in range(1, RESOLVES + 1):
            old_ids = ues.ids
            ues = SoundedUes(0, operator, step * ARRIVALS)
            previous = carry_over(schedule.patterns, old_ids, ues.ids)
            schedule, warm_s = stopwatch(ues.schedule, PARIS, previous)
            cold, cold_s = stopwatch(ues.schedule, PARIS)
            times_s["Cold"].append(cold_s)
            times_s["Warm"].append(warm_s)
            losses.append(1 - schedule.min_service / cold.min_service)
    print_header(f"Re-solve after {ARRIVALS} arrivals", "Median", f"Slowest of {len(losses)}")
    for name, seconds in times_s.items():
        print_row(name, f"{np.median(seconds):.2f} s", f"{max(seconds):.2f} s")
    print(f"\nThe warm start's least service is at most {max(losses):.2%} below the cold one's.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("drops", nargs="?", type=int, default=1)
    arguments = parser.parse_args()
    with serial_blas():
        SoundedUes(0, 0).schedule(PARIS)  # loads the compiled search
        print_against_exact_pricing(arguments.drops)
        print_warm_starts()
