"""A scheduler plug-in as a UE scheduler of the model."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fiveshades.basics import Bools, InputError, Ints, Reals, decibels
from fiveshades.model.estimation import Soundings
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import Schedule
from fiveshades.model.scheduling import UeScheduler, dense_correlations, service
from fiveshades.model.sharing import MAX_PATTERNS
from fiveshades.xapp.host.sandbox import run_plugin
from fiveshades.xapp.problems import SchedulingProblem


@dataclass(frozen=True)
class PluginScheduler(UeScheduler):
    """A `UeScheduler` that hands a plug-in a `SchedulingProblem`, and checks its answer."""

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
            weak, rows = soundings.fallback(bs, soundings.network.weak_sounding_db)
            reported = np.vecdot(rows, rows).real * network.power_w[bs] / network.noise_w
            snr[np.arange(len(snr))[soundings.known(bs)][weak]] = reported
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
    """Call the plug-in once, and yield its schedule. This runs in the child process."""
    # The plug-in may write to the problem's arrays.
    serving_bs = problem.serving_bs.copy()
    rho = problem.correlation.copy()
    patterns, shares = _as_arrays(plugin(problem), len(serving_bs))
    is_used = shares > 0
    patterns = patterns[is_used]
    shares = shares[is_used] / shares.sum()
    _check_limits(patterns, serving_bs, problem.layers)
    yield Schedule(patterns, shares, float(service(rho, patterns, shares).min()))


def _as_arrays(answer: Any, ues: int) -> tuple[Bools, Reals]:
    """Return a plug-in's answer as patterns and shares, or raise `InputError` with its fault."""
    try:
        patterns = np.asarray(answer[0], float)
        shares = np.asarray(answer[1], float)
    except (TypeError, ValueError, LookupError) as error:
        raise InputError("must return two arrays, (patterns, shares).") from error
    has_shapes = shares.ndim == 1 and patterns.shape == (len(shares), ues)
    if not has_shapes or not np.isin(patterns, (0, 1)).all():
        raise InputError(
            f"must return boolean patterns [pattern, {ues}] and shares [pattern], but their "
            f"shapes are {patterns.shape} and {shares.shape}, or a value is not 0 or 1."
        )
    if not ((shares >= 0).all() and abs(shares.sum() - 1) <= 1e-6):
        raise InputError(
            f"returned shares that are negative, or sum to {shares.sum():g} and not 1."
        )
    return patterns.astype(bool), shares


def _check_limits(patterns: Bools, serving_bs: Ints, layers: int) -> None:
    """Raise `InputError` if the patterns are too many, are all empty, or overload a BS."""
    if len(patterns) > MAX_PATTERNS or not patterns.any():
        raise InputError(f"must schedule some UE, in at most {MAX_PATTERNS} patterns.")
    most = max(np.bincount(serving_bs[pattern], minlength=1).max() for pattern in patterns)
    if most > layers:
        raise InputError(f"put {most} UEs of one BS in a pattern, but there are {layers} layers.")
