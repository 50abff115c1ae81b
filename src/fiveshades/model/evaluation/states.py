"""Joint states: one pattern per operator, with the product of their shares as probability."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fiveshades.basics import InputError, Ints, Reals
from fiveshades.model.radio import Stream, generator

DEFAULT_STATES = "sample:200"
MAX_STATES = 20_000
BATCHES = 5  # independent ones, whose spread gives the sampling error

StateMethod = Literal["sample", "top", "all"]


@dataclass(frozen=True)
class JointStates:
    """States with weights such that a weighted sum estimates an expectation."""

    method: StateMethod
    patterns: Ints  # [state, operator]
    weight: Reals  # [state, operator]: for that operator's UEs
    moment: Ints  # [state]: of the satellites' passes, or 0
    batch: Ints | None = None  # [state], if sampled
    probability_mass: float | None = None  # that the states hold, if not sampled


def parse_states(text: str) -> tuple[StateMethod, int]:
    """Read `sample:N`, `top:K` or `all`."""
    if text == "all":
        return "all", MAX_STATES
    match = re.fullmatch(r"(sample|top):([0-9]{1,9})", text)
    if match and (2 * BATCHES if match[1] == "sample" else 1) <= int(match[2]) <= MAX_STATES:
        return ("sample" if match[1] == "sample" else "top"), int(match[2])
    raise InputError(
        f"Cannot use the states {text!r}: give sample:N (N from {2 * BATCHES} to {MAX_STATES}), "
        f"top:K (K from 1 to {MAX_STATES}) or all."
    )


def choose_states(shares: Sequence[Reals], states: str, seed: int, moments: int = 1) -> JointStates:
    """The states to evaluate. If as many are asked for as there are, all are taken.

    The moment of the satellites' passes is drawn as one more operator's pattern would be.
    """
    method, count = parse_states(states)
    if moments == 1:
        return _chosen(shares, method, count, seed)
    count += -count % moments * (method == "top")  # so that no moment is left out
    chosen = _chosen([*shares, np.full(moments, 1 / moments)], method, count, seed)
    patterns = chosen.patterns
    return replace(chosen, patterns=patterns[:, :-1], moment=patterns[:, -1])


def _chosen(shares: Sequence[Reals], method: StateMethod, count: int, seed: int) -> JointStates:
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
    sizes = [len(part) for part in np.array_split(np.arange(count), BATCHES)]
    rng = generator(seed, Stream.STATES)
    draws = np.hstack([np.stack([_stratified(s, n, rng) for s in shares], axis=2) for n in sizes])
    batch = np.repeat(np.arange(BATCHES), sizes)
    return JointStates(
        "sample", draws[0].astype(int), draws[1] / BATCHES, np.zeros(count, int), batch
    )


def _most_probable(shares: Sequence[Reals], count: int, method: StateMethod) -> JointStates:
    patterns, probability = np.zeros((1, 0), dtype=int), np.ones(1)
    # A top state's first operators form a top state too, so the rest can be cut on the way.
    for own in shares:
        product = np.outer(probability, own).ravel()
        kept = np.argsort(-product, kind="stable")[:count]
        patterns = np.column_stack([patterns[kept // len(own)], kept % len(own)])
        probability = product[kept]
    mass = float(probability.sum())
    weight = np.repeat(probability[:, None] / mass, len(shares), axis=1)
    return JointStates(method, patterns, weight, np.zeros(len(weight), int), None, min(mass, 1.0))


def _stratified(shares: Reals, count: int, rng: np.random.Generator) -> Reals:
    """One operator's patterns in random order, and their weights: [2, state].

    Evenly spaced points fall on the cumulative shares. A pattern that is sure to be hit divides
    its exact share among its states; a rarer one counts 1 / count, which is right on average.
    """
    order = rng.permutation(len(shares))
    order = order[np.argsort(shares[order] * count < 1, kind="stable")]  # the rare as one stratum
    points = (np.arange(count) + rng.random()) / count
    hit = np.searchsorted(np.cumsum(shares[order])[:-1], points, side="right")
    pattern = rng.permutation(order[hit])
    weight = np.maximum(shares[pattern], 1 / count) / np.bincount(pattern)[pattern]
    return np.stack([pattern, weight])
