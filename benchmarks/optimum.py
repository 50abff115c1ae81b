"""The method `tuned` on tiny networks, against a general optimizer that knows everything.

That optimizer moves all operators' beams at once on the true channels, with L-BFGS from several
starts. It serves all UEs at all times, or has turns that are in step across all cells. A summed
covariance cannot tell of such turns. Run: optimum.py
"""

import numpy as np
import scipy

from fiveshades.basics import Complexes, Ints, Reals, serial_blas
from fiveshades.model.sharing import make_policy
from fiveshades.model.tuned import LEAST_MBPS, geometric_mean_mbps
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

# Six BSs with 8 antennas and 2 UEs each, whose soundings are all but free of noise.
TINY = {"radio.array_rows": 2, "ues.per_sector": 2, "sounding.repetitions": 1000}


class Optimizer:
    """The sum of the logarithms of all rates on the shared band, as a function of all beams."""

    def __init__(self, simulation: Simulation, turns: int) -> None:
        network = simulation.network
        self._serving_bs: Ints = simulation.drop.serving_bs
        amplitude = np.sqrt(network.power_w / network.noise_w)
        by_bs = [simulation.channels.true(bs, slice(None)) for bs in range(len(amplitude))]
        scaled = np.array(by_bs, dtype=complex) * amplitude[:, None, None, None]
        self._channel = scaled[self._serving_bs]  # [beam, ue, prb, antenna]
        self._same_bs = self._serving_bs[:, None] == self._serving_bs
        self._mbps_per_nat = network.bandwidth_hz / 1e6 / np.log(2)
        self._top_nats = network.max_spectral_efficiency * np.log(2)
        self._shape = (turns, len(self._serving_bs), self._channel.shape[-1])

    def _beams(self, variables: Reals) -> tuple[Complexes, Reals]:
        """Return beams [turn, ue, antenna] within each BS's power, and the factor that did that."""
        free = variables.view(complex).reshape(self._shape)
        scale = (1 + np.vecdot(free, free).real @ self._same_bs) ** -0.5
        return free * scale[..., None], scale

    def _rates_and_gradient(self, beams: Complexes) -> tuple[Reals, Complexes]:
        fields = np.einsum("bufa,tba->tbuf", self._channel.conj(), beams)
        power = np.abs(fields) ** 2
        total = 1 + power.sum(axis=1)
        others = total - np.einsum("tuuf->tuf", power)
        nats = np.log(total / others)
        rate_mbps = self._mbps_per_nat * np.minimum(nats, self._top_nats).mean(axis=(0, 2))

        weight = self._mbps_per_nat / (rate_mbps + LEAST_MBPS)[:, None] * (nats < self._top_nats)
        is_other = 1 - np.eye(len(rate_mbps))[:, :, None]
        by_power = (weight / total)[:, None] - (weight / others)[:, None] * is_other
        gradient = 2 * np.einsum("tbuf,bufa->tba", by_power * fields, self._channel)
        return rate_mbps, gradient / (len(beams) * nats.shape[-1])

    def loss(self, variables: Reals) -> tuple[float, Reals]:
        """Return the negative sum of the logarithms, and its gradient."""
        beams, scale = self._beams(variables)
        rate_mbps, gradient = self._rates_and_gradient(beams)
        along = np.vecdot(beams, gradient).real @ self._same_bs
        gradient = scale[..., None] * (gradient - along[..., None] * beams)
        return -np.log(rate_mbps + LEAST_MBPS).sum(), -gradient.ravel().view(float)

    def best_rates_mbps(self, starts: int, steps: int) -> Reals:
        """Return each UE's rate at the best of several local optima."""
        rng = np.random.default_rng(0)
        found = [
            scipy.optimize.minimize(
                self.loss,
                rng.normal(size=2 * np.prod(self._shape)) / 4,
                jac=True,
                method="L-BFGS-B",
                options={"maxiter": steps, "maxfun": 2 * steps},
            )
            for _ in range(starts)
        ]
        beams, _ = self._beams(min(found, key=lambda each: each.fun).x)
        return self._rates_and_gradient(beams)[0]


def geometric_means_mbps(seed: int, starts: int, steps: int) -> list[float]:
    """Return the geometric means of S3, of `tuned` in S3, and of the optimizer in 1 and 4 turns."""
    scenario = with_settings(load_scenario("paris-small"), TINY)
    simulation = Simulation(
        scenario, make_drop_generator(scenario, open_source(scenario)).drop(seed)
    )
    jobs = [Job(make_policy("S3", options={"method": method})) for method in ("paper", "tuned")]
    rates = [outcome.measured.rate_mbps for outcome in simulation.evaluate(jobs)]
    with serial_blas():
        rates += [Optimizer(simulation, turns).best_rates_mbps(starts, steps) for turns in (1, 4)]
    return list(map(geometric_mean_mbps, rates))


def main() -> None:
    """Print each method's median share of the optimizer's geometric mean, on ten drops."""
    means = np.array([geometric_means_mbps(seed, starts=3, steps=4000) for seed in range(10, 20)])
    for name, mean_mbps in zip(("paper", "tuned"), means.T, strict=False):
        for turns, best_mbps in zip((1, 4), means.T[2:], strict=True):
            share = 100 * mean_mbps / best_mbps
            spread = f"from {share.min():.0f} to {share.max():.0f}%"
            print(f"{name}, against {turns} turn(s): {np.median(share):.0f}%, {spread}")


if __name__ == "__main__":
    main()
