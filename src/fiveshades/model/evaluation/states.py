"""Joint states: one pattern per operator, with the product of their shares as probability."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.model.radio import RandomStream, Schedule, generator

DEFAULT_STATES = "sample:200"
MAX_STATES = 20_000
BATCHES = 5  # independent batches of sampled states, whose spread gives the sampling error
_LEAST_SAMPLE = 2 * BATCHES

StateMethod = Literal["sample", "top", "all"]


@dataclass(frozen=True)
class JointStates:
    """The joint states to evaluate, weighted so that a sum over them estimates an expectation."""

    method: StateMethod
    patterns: Ints  # [state, operator]
    weight: Reals  # [state, operator]: for that operator's UEs
    moment: Ints  # [state]: of the satellites' passes, or 0
    batch: Ints | None = None  # [state], if sampled
    probability_mass: float | None = None  # that the states hold, if not sampled


def parse_states(text: str) -> tuple[StateMethod, int]:
    """Return the method and the most states that `sample:N`, `top:K` or `all` asks for."""
    if text == "all":
        return "all", MAX_STATES
    if match := re.fullmatch(r"(sample|top):([0-9]{1,9})", text):
        method: StateMethod = "sample" if match[1] == "sample" else "top"
        count = int(match[2])
        least = _LEAST_SAMPLE if method == "sample" else 1
        if least <= count <= MAX_STATES:
            return method, count
    raise InputError(
        f"Cannot use the states {text!r}: give sample:N (N from {_LEAST_SAMPLE} to {MAX_STATES}), "
        f"top:K (K from 1 to {MAX_STATES}) or all."
    )


def choose_states(shares: Sequence[Reals], states: str, seed: int, moments: int = 1) -> JointStates:
    """Return the states to evaluate, from each operator's `shares` [pattern].

    If as many are asked for as there are, all are taken. The moment of the satellites' passes is
    drawn as one more operator's pattern would be.
    """
    method, count = parse_states(states)
    if moments == 1:
        return _states_by_method(shares, method, count, seed)
    if method == "top":
        count += -count % moments  # so that no moment is left out
    chosen = _states_by_method([*shares, np.full(moments, 1 / moments)], method, count, seed)
    patterns = chosen.patterns
    return replace(chosen, patterns=patterns[:, :-1], moment=patterns[:, -1])


def states_in_zones(schedules: Sequence[Schedule], states: str, seed: int) -> JointStates:
    """Return the states of schedules with two zones, each of which gets half of the states.

    All operators of a state are in one zone, and its weight includes that zone's share.
    """
    method, count = parse_states(states)
    least = _LEAST_SAMPLE if method == "sample" else 1
    by_zone = []
    for zone, share in enumerate((1 - schedules[0].private_share, schedules[0].private_share)):
        shares = [np.split(schedule.shares, 2)[zone] / share for schedule in schedules]
        chosen = _states_by_method(shares, method, max(count // 2, least), seed)
        first_pattern = zone * np.array(list(map(len, shares)))
        patterns = chosen.patterns + first_pattern
        by_zone.append(replace(chosen, patterns=patterns, weight=chosen.weight * share))

    shared, private = by_zone
    return replace(
        shared,
        patterns=np.vstack([shared.patterns, private.patterns]),
        weight=np.vstack([shared.weight, private.weight]),
        moment=np.concatenate([shared.moment, private.moment]),
        batch=None if shared.batch is None else np.tile(shared.batch, 2),
    )


def _states_by_method(
    shares: Sequence[Reals], method: StateMethod, count: int, seed: int
) -> JointStates:
    """Return at most `count` states, all of which are at the moment 0."""
    total = math.prod(map(len, shares))
    if total <= count:
        return _most_probable(shares, total, "all")
    if method == "all":
        raise InputError(
            f"There are {total:,} joint states, and at most {MAX_STATES:,} can be evaluated: "
            "use sample:N."
        )
    if method == "top":
        return _most_probable(shares, count, "top")
    return _sampled(shares, count, seed)


def _most_probable(shares: Sequence[Reals], count: int, method: StateMethod) -> JointStates:
    """Return the `count` most probable states, with weights that sum to 1."""
    patterns = np.zeros((1, 0), dtype=int)
    probability = np.ones(1)
    # Operators are added one at a time. The first patterns of a top state are themselves among the
    # `count` most probable, so the others can be dropped after each operator.
    for pattern_shares in shares:
        product = np.outer(probability, pattern_shares).ravel()
        top = np.argsort(-product, kind="stable")[:count]
        earlier_state, pattern = np.divmod(top, len(pattern_shares))
        patterns = np.column_stack([patterns[earlier_state], pattern])
        probability = product[top]
    mass = float(probability.sum())
    return JointStates(
        method=method,
        patterns=patterns,
        weight=np.repeat(probability[:, None] / mass, len(shares), axis=1),
        moment=np.zeros(len(patterns), int),
        probability_mass=min(mass, 1.0),
    )


def _sampled(shares: Sequence[Reals], count: int, seed: int) -> JointStates:
    """Return `count` states in independent batches, each with stratified patterns."""
    batch_sizes = [len(batch) for batch in np.array_split(np.arange(count), BATCHES)]
    rng = generator(seed, RandomStream.STATES)
    patterns = []
    weights = []
    for size in batch_sizes:
        draws = [_stratified(pattern_shares, size, rng) for pattern_shares in shares]
        patterns.append(np.column_stack([draw.pattern for draw in draws]))
        weights.append(np.column_stack([draw.weight for draw in draws]))
    return JointStates(
        method="sample",
        patterns=np.vstack(patterns),
        weight=np.vstack(weights) / BATCHES,
        moment=np.zeros(count, int),
        batch=np.repeat(np.arange(BATCHES), batch_sizes),
    )


class _PatternDraw(NamedTuple):
    """One operator's patterns in one batch of states. Both fields are [state]."""

    pattern: Ints
    weight: Reals


def _stratified(shares: Reals, count: int, rng: np.random.Generator) -> _PatternDraw:
    """Draw `count` of one operator's patterns, in random order.

    Evenly spaced points fall on the cumulative shares. A pattern that is sure to be hit divides
    its exact share among its states; a rarer one counts 1 / count, which is right on average.
    """
    order = rng.permutation(len(shares))
    # The rare patterns go last, where they form one stratum.
    order = order[np.argsort(shares[order] * count < 1, kind="stable")]
    points = (np.arange(count) + rng.random()) / count
    hit = np.searchsorted(np.cumsum(shares[order])[:-1], points, side="right")
    pattern = rng.permutation(order[hit])
    weight = np.maximum(shares[pattern], 1 / count) / np.bincount(pattern)[pattern]
    return _PatternDraw(pattern, weight)
