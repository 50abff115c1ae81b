"""A scheduler plug-in as an objective."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fiveshades.basics import Bools, InputError, decibels
from fiveshades.model.estimation import Soundings
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import UeScheduler, dense_correlations, service
from fiveshades.model.sharing import MAX_PATTERNS
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import SchedulingProblem


@dataclass(frozen=True)
class PluginScheduler(UeScheduler):
    """It gets a `SchedulingProblem`, and its answer is checked."""

    name: str
    timeout_s: float
    same_bs_only: bool

    def __call__(
        self,
        soundings: Soundings,
        stations: Iterable[BsCsi],
        previous: Bools | None,
        has_data: Bools | None = None,
    ) -> Schedule:
        """Return the plug-in's schedule."""
        network = soundings.network
        serving_bs = soundings.serving_bs
        snr = np.zeros(len(serving_bs))
        for bs in np.unique(serving_bs).tolist():
            gains = soundings.matched_gains(bs)
            snr[serving_bs == bs] = gains * network.power_w[bs] / network.noise_w
        problem = SchedulingProblem(
            serving_bs=serving_bs,
            correlation=dense_correlations(soundings, self.same_bs_only),
            snr_db=decibels(snr),
            layers=network.layers,
            has_data=has_data,
        )
        (schedule,) = run_plugin("scheduler", self.name, self.timeout_s, _drive, problem)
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
    yield Schedule(members, shares, float(service(rho, members, shares).min()))
