"""One operator's schedule: time, distance from the best known, proven gap, and warm re-solves."""

import sys
from functools import partial

import numpy as np

from common import header, row, timed
from fiveshades.basics import serial_blas
from fiveshades.model.estimation import Soundings
from fiveshades.model.radio import carry_over
from fiveshades.model.sharing import make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, method_of, with_settings

DROPS = int(sys.argv[1]) if sys.argv[1:] else 1
ARRIVALS = 12  # between two solves, over all operators

serial_blas()
scenario = load_scenario()
exact = with_settings(scenario, {"scheduler.pricing": "exact"})
world = make_drop_generator(scenario, open_source(scenario))


def problem(seed: int, operator: int, turnover: int = 0):
    """An operator's UEs, and a function that schedules them from soundings already in hand."""
    channels = world.drop(seed, turnover)
    own = channels.drop.ues_of(world.network, operator)
    estimates = {bs: channels.links(bs, own)[1] for bs in world.network.stations_of(operator)}
    soundings = Soundings(world.network, channels.drop.serving_bs[own], estimates.get)

    def solve(scenario, previous=None):
        objective = method_of(scenario, make_policy("S0")).parts[operator].objective
        return objective(soundings, (), previous)

    return channels.drop.ids[own], solve


problem(0, 0)[1](scenario)  # loads the compiled search
header(
    "Drop, operator",
    "Default",
    "Least service",
    "Below the best known",
    "Proven gap",
    "Exact",
    "Its proven gap",
)
for seed in range(DROPS):
    for operator, name in enumerate(world.network.operator_names):
        _, solve = problem(seed, operator)
        (quick, quick_s), (best, best_s) = (
            timed(partial(solve, scenario)),
            timed(partial(solve, exact)),
        )
        row(
            f"{seed}, {name}",
            f"{quick_s:.2f} s",
            f"{quick.min_service:.4f}",
            f"{max(1 - quick.min_service / best.min_service, 0):.2%}",
            f"{quick.proven_gap:.1%}",
            f"{best_s:.0f} s",
            f"{best.proven_gap:.2%}",
        )

times, losses = {"Cold": [], "Warm": []}, []
for operator in world.network.operators:
    ids, solve = problem(0, operator)
    schedule = solve(scenario)
    for step in range(1, 5):
        old_ids, (ids, solve) = ids, problem(0, operator, step * ARRIVALS)
        previous = carry_over(schedule.patterns, old_ids, ids)
        schedule, warm_s = timed(partial(solve, scenario, previous=previous))
        cold, cold_s = timed(partial(solve, scenario))
        times["Cold"].append(cold_s)
        times["Warm"].append(warm_s)
        losses.append(1 - schedule.min_service / cold.min_service)
header(f"Re-solve after {ARRIVALS} arrivals", "Median", f"Slowest of {len(losses)}")
for name, seconds in times.items():
    row(name, f"{np.median(seconds):.2f} s", f"{max(seconds):.2f} s")
print(f"\nThe warm start's least service is at most {max(losses):.2%} below the cold one's.")
