"""What an operator gains by lying in its priced covariances, with and without the broker's rule.

Each operator lies in turn, on each drop, while the others are honest. The band is all shared,
where a lie matters most. It resumes from its folder: lying.py FOLDER [--scenario NAME] [--lies ...]
"""

import argparse
import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from common import print_header, print_row
from fiveshades.basics import Reals
from fiveshades.model.estimation import Eigenpairs
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Compressed, compress, expand, make_policy
from fiveshades.model.tuned import OperatorRounds, geometric_mean_mbps
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import Scenario, digest, fingerprint, load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

POLICY = make_policy("S3", options={"method": "tuned"})


@dataclass(frozen=True)
class Lie:
    """A change to an operator's prices, and one to each message's eigenvalues over the noise."""

    prices: Callable[[Reals], Reals] = lambda price: price
    depths: Callable[[Reals], Reals] | None = None
    only_first_rival: bool = False


def _to_the_power(exponent: float) -> Callable[[Reals], Reals]:
    return lambda price: np.median(price) * (price / np.median(price)) ** exponent


LIES = {
    "prices x 3": Lie(lambda price: 3 * price),
    "prices x 10": Lie(lambda price: 10 * price),
    "covariances x 100": Lie(depths=lambda depth: 100 * depth),
    "prices / 3": Lie(lambda price: price / 3),
    "x 10 toward one rival": Lie(lambda price: 10 * price, only_first_rival=True),
    "prices less unequal": Lie(_to_the_power(0.6)),
    "prices more unequal": Lie(_to_the_power(1.4)),
    "deep nulls deeper": Lie(depths=lambda depth: depth**1.3),
    "shallow nulls deeper": Lie(depths=lambda depth: 3 * depth**0.7),
    "no shallow null": Lie(depths=lambda depth: 3 * depth * (depth > 1)),
    "only deep nulls": Lie(depths=lambda depth: 5 * depth * (depth > 5)),
    "one null very deep": Lie(depths=lambda depth: depth * 1000 ** (depth == depth.max(initial=0))),
    "no very deep null": Lie(depths=lambda depth: np.minimum(3 * depth, 3000)),
}


def reshaped(network: Network, bs: int, message: Compressed, lie: Lie) -> Compressed:
    """Return a message with the lie's eigenvalues."""
    if lie.depths is None:
        return message
    shape = network.array_shapes[bs]
    pairs = expand(message, shape, network.antennas_at(bs))
    depth = np.vecdot(pairs.rows, pairs.rows).real * network.power_w[bs] / network.noise_w
    rows = pairs.rows * np.sqrt(lie.depths(depth) / depth)[:, None]
    return compress(Eigenpairs(rows, pairs.owner, 1), message.step, 0.0, shape)


def lying(network: Network, liar: int, lie: Lie) -> Callable[..., dict[int, Compressed]]:
    """Return `OperatorRounds.messages`, in which one operator lies."""
    honest = OperatorRounds.messages

    def messages(rounds: OperatorRounds, price: Reals) -> dict[int, Compressed]:
        if rounds.operator != liar:
            return honest(rounds, price)
        false = {
            bs: reshaped(network, bs, message, lie)
            for bs, message in honest(rounds, lie.prices(price)).items()
        }
        if not lie.only_first_rival:
            return false
        rival = (liar + 1) % len(network.operators)
        return honest(rounds, price) | {bs: false[bs] for bs in network.stations_of(rival)}

    return messages


class LyingDrop:
    """One drop, whose soundings and channels all lies share."""

    def __init__(self, scenario: Scenario, seed: int, folder: Path) -> None:
        channels = make_drop_generator(scenario, open_source(scenario)).drop(seed)
        self._simulation = Simulation(scenario, channels)
        self._key = [fingerprint(scenario), seed]
        self._folder = folder

    def _compute(self, liar: int, lie: Lie, has_rule: bool) -> list[float]:
        simulation = self._simulation
        simulation.operators.forget(POLICY)
        with ExitStack() as patches:
            messages = lying(simulation.network, liar, lie)
            patches.enter_context(mock.patch.object(OperatorRounds, "messages", messages))
            if not has_rule:
                rule = "fiveshades.model.sharing.parity.parity_factors"
                patches.enter_context(mock.patch(rule, lambda _, claims: dict.fromkeys(claims, 1)))
            (outcome,) = simulation.evaluate([Job(POLICY)])
        network = simulation.network
        return [
            geometric_mean_mbps(outcome.measured.rate_mbps[simulation.drop.ues_of(network, each)])
            for each in network.operators
        ]

    def means_mbps(self, liar: int, name: str | None, has_rule: bool) -> Reals:
        """Return each operator's geometric mean rate under a lie, or with None under none."""
        path = self._folder / f"{digest([*self._key, liar, name, has_rule])}.json"
        if not path.exists():
            path.write_text(json.dumps(self._compute(liar, LIES.get(name, Lie()), has_rule)))
        return np.array(json.loads(path.read_text()))


def gains_percent(drop: LyingDrop, name: str, has_rule: bool) -> Reals:
    """Return the gain of each liar in turn, and the mean gain of its rivals: [liar, 2]."""
    honest = drop.means_mbps(0, None, has_rule)
    gains = []
    for liar in range(len(honest)):
        change = 100 * np.log(drop.means_mbps(liar, name, has_rule) / honest)
        gains.append([change[liar], np.delete(change, liar).mean()])
    return np.array(gains)


def _with_interval(samples: Reals) -> str:
    return f"{samples.mean():+.1f} ± {2 * samples.std(ddof=1) / np.sqrt(len(samples)):.1f}"


def main() -> None:
    """Print each lie's gain in the geometric mean, with twice its standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results are kept")
    parser.add_argument("--scenario", default="paris-small")
    parser.add_argument("--settings", type=json.loads, default={}, help="as a JSON object")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10, 18))
    parser.add_argument("--lies", nargs="+", choices=LIES, default=list(LIES))
    parser.add_argument("--without-rule", nargs="*", choices=LIES, default=list(LIES)[:3])
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    scenario = with_settings(
        load_scenario(arguments.scenario), {"scheduler.layers": 10} | arguments.settings
    )

    cases = [(name, False) for name in arguments.without_rule]
    cases += [(name, True) for name in arguments.lies]
    by_drop = []
    cost_of_rule = []
    for seed in arguments.seeds:
        drop = LyingDrop(scenario, seed, arguments.folder)
        by_drop.append([gains_percent(drop, *case) for case in cases])
        ratio = drop.means_mbps(0, None, True) / drop.means_mbps(0, None, False)
        cost_of_rule.append(100 * np.log(ratio).mean())

    print_header("Lie", "Rule", "The liar, %", "Its rivals, %")
    for (name, has_rule), gains in zip(cases, np.concatenate(by_drop, axis=1), strict=True):
        print_row(name, "on" if has_rule else "off", *map(_with_interval, gains.T))
    print(f"\nAmong honest operators the rule changes the mean by {np.mean(cost_of_rule):+.1f}%.")


if __name__ == "__main__":
    main()
