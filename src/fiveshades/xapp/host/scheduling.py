"""An operator's schedule, by the built-in scheduler or by the scenario's plug-in."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints
from fiveshades.model.evaluation import decibels
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import correlation_rows, matched_gain, quality
from fiveshades.model.sharing import MAX_PATTERNS
from fiveshades.scenario import Scenario, network_of, scheduler_settings
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import SchedulingProblem


def make_schedule(
    scenario: Scenario,
    serving_bs: Ints,
    estimate_at: Callable[[int], Complexes],
    previous: Bools | None = None,
) -> Schedule:
    """Schedule UEs from their estimates [ue, prb, antenna] at each of their operator's BSs.

    `previous` holds patterns for the built-in scheduler to start from.
    """
    settings, plugin, network = (
        scheduler_settings(scenario),
        scenario.scheduler.plugin,
        network_of(scenario),
    )
    rows, snr = [], []
    for bs in np.unique(serving_bs):
        estimate, serves = estimate_at(int(bs)), serving_bs == bs
        rows.append(correlation_rows(estimate, serves, same_bs_only=settings.same_bs_only))
        if plugin:
            snr.append(matched_gain(estimate[serves]) * network.power_w[bs] / network.noise_w)
    if not plugin:
        from fiveshades.model.scheduling import max_min_schedule  # spares a plug-in's child Numba

        return max_min_schedule(np.vstack(rows), serving_bs, settings, previous)
    problem = SchedulingProblem(
        serving_bs=serving_bs,
        correlation=np.vstack(rows),
        snr_db=decibels(np.concatenate(snr)),
        layers=settings.layers,
    )
    (schedule,) = run_plugin(
        "scheduler", plugin, scenario.scheduler.plugin_timeout_s, _drive, problem
    )
    return cast(Schedule, schedule)


def _drive(
    plugin: Callable[[SchedulingProblem], Any], problem: SchedulingProblem
) -> Iterator[Schedule]:
    bs, rho = problem.serving_bs.copy(), problem.correlation.copy()  # the plug-in may write to them
    answer = plugin(problem)
    try:
        patterns, shares = np.asarray(answer[0], float), np.asarray(answer[1], float)
    except (TypeError, ValueError, LookupError) as error:
        raise InputError("must return two arrays, (patterns, shares).") from error
    if (
        shares.ndim != 1
        or patterns.shape != (len(shares), len(bs))
        or not np.isin(patterns, (0, 1)).all()
    ):
        raise InputError(
            f"must return boolean patterns [pattern, {len(bs)}] and shares [pattern], but their "
            f"shapes are {patterns.shape} and {shares.shape}, or a value is not 0 or 1."
        )
    if not ((shares >= 0).all() and abs(shares.sum() - 1) <= 1e-6):
        raise InputError(
            f"returned shares that are negative, or sum to {shares.sum():g} and not 1."
        )
    members, shares = patterns[shares > 0].astype(bool), shares[shares > 0] / shares.sum()
    if len(shares) > MAX_PATTERNS or not members.any():
        raise InputError(f"must schedule some UE, in at most {MAX_PATTERNS} patterns.")
    if (most := max(np.bincount(bs[p], minlength=1).max() for p in members)) > problem.layers:
        raise InputError(
            f"put {most} UEs of one BS in a pattern, but there are {problem.layers} layers."
        )
    yield Schedule(members, shares, float((shares @ quality(rho, members)).min()))
