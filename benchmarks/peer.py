"""Beams and SINR beside Sionna PHY's, on the same channels, estimates, schedules and joint states.

Both compute the same in S0 with the per-PRB precoder, which is regularized zero forcing (RZF).
Sionna has no precoder for the other shades. Each side has one thread, and gets its channels ready
in memory, in its own layout. Each computes a pattern once, however many states it is in.

It needs the `sionna` extra.
"""

import sys
from time import process_time

import numpy as np
import torch
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

from common import header, row
from fiveshades.basics import Complexes, Ints, Reals, serial_blas
from fiveshades.model.radio import LATEST, Pilots
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Evaluation, Measurement
from fiveshades.oracle import Channels, make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

JOB = Job(make_policy("S0"), sys.argv[1] if sys.argv[1:] else "sample:200")
REPEATS = 3  # of ours, whose median counts
CHECKED = 3  # patterns of each operator, for Sionna's other settings


class HeldChannels(Channels):
    """A drop's links, computed beforehand."""

    def __init__(self, world: Channels) -> None:
        super().__init__(world.network, world.drop)
        self.held = [world.links(bs, slice(None)) for bs in range(len(world.network.bs_names))]

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        return self.held[bs][0][ues]

    def links(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> tuple[Complexes, Complexes]:
        return self.held[bs][0][ues], self.held[bs][1][ues]


def ours(simulation: Simulation) -> tuple[Measurement, float]:
    """With the seconds that beams, SINR and rates took."""
    start, evaluation = process_time(), simulation.evaluation(JOB)
    for bs in range(len(simulation.network.bs_names)):
        evaluation.add(simulation.transmit(bs, [evaluation])[0][0])
    return evaluation.measure(), process_time() - start


class Sionna:
    """One operator on its band. Sionna needs equal cells, so a spare stream has a zero channel."""

    def __init__(self, evaluation: Evaluation, channels: HeldChannels, operator: int) -> None:
        network, drop = evaluation.network, evaluation.drop
        self._evaluation, self._operator = evaluation, operator
        self._stations = stations = np.flatnonzero(network.operator == operator)
        self.ues = drop.ues_of(network, operator)
        cells, layers = len(stations), network.layers
        grid = ResourceGrid(1, network.prbs, 30e3, num_tx=cells, num_streams_per_tx=layers)
        self._setup = grid, StreamManagement(np.eye(cells, dtype=int).repeat(layers, 0), layers)

        def in_layout(which: int) -> torch.Tensor:
            """[ue and a zero one, 1, bs, antenna, 1, prb], in units of the noise."""
            links = np.stack([channels.held[bs][which][self.ues] for bs in stations], axis=1)
            links = np.concatenate([links, 0 * links[:1]]).conj().swapaxes(2, 3)
            links = np.ascontiguousarray(links) * np.float32(network.noise_w**-0.5)
            return torch.from_numpy(links[:, None, :, :, None])

        self._true, self._estimate = in_layout(0), in_layout(1)

    def sinr(
        self, patterns: Ints, precision: str = "single", whitening: bool = False
    ) -> tuple[Reals, float]:
        """[pattern, ue, prb], and the seconds in Sionna's two blocks.

        With `interference_whitening`, its default, Sionna 2.2 takes the whitened noise to be 1. But
        that 1 is noise and interference, so it counts other streams twice.
        """
        evaluation, network = self._evaluation, self._evaluation.network
        precoded = RZFPrecodedChannel(*self._setup, precision=precision)
        equalized = LMMSEPostEqualizationSINR(*self._setup, precision=precision)
        serving_bs, seconds = evaluation.drop.serving_bs[self.ues], 0.0
        power_w = np.array([evaluation.terms.power_w(bs) for bs in self._stations])
        sinr = np.zeros((len(patterns), len(serving_bs) + 1, network.prbs))
        for out, active in zip(
            sinr, evaluation.schedules[self._operator].patterns[patterns], strict=True
        ):
            slots = np.full((len(self._stations), network.layers), -1)
            for cell, bs in zip(slots, self._stations, strict=True):
                served = np.flatnonzero(active & (serving_bs == bs))
                cell[: len(served)] = served
            stream_w = torch.tensor(power_w / np.maximum((slots >= 0).sum(axis=1), 1))[None]
            true, estimate = self._true[slots.ravel()][None], self._estimate[slots.ravel()][None]
            start = process_time()
            effective = precoded(true, stream_w, h_hat=estimate, alpha=1 / stream_w)
            result = equalized(effective, torch.ones(1), interference_whitening=whitening)
            seconds += process_time() - start
            out[slots.ravel()] = result[0, 0, :, :, 0].T.numpy()
        return sinr[:, :-1], seconds


def decibels_apart(theirs: Reals, mine: Reals) -> str:
    apart = np.abs(10 * np.log10(theirs / mine))
    return f"{np.median(apart):.1e} dB | {apart.max():.1e} dB"


def main() -> None:
    torch.set_num_threads(1)
    scenario = with_settings(load_scenario(), {"precoder.kind": "per-prb"})
    channels = HeldChannels(make_drop_generator(scenario, open_source(scenario)).drop(0))
    simulation = Simulation(scenario, channels, threads=1)
    evaluation, network = simulation.evaluation(JOB), simulation.network
    runs = [ours(simulation) for _ in range(REPEATS)]
    measured, ours_s = runs[0][0], np.median([seconds for _, seconds in runs])

    settings = {
        "Single precision, its default": {},
        "Double precision": {"precision": "double"},
        "Single precision, with `interference_whitening`": {"whitening": True},
    }
    pairs = {name: [] for name in settings}  # of Sionna's SINRs and ours, as means over the PRBs
    rate_mbps, theirs_s, count = np.zeros_like(measured.rate_mbps), 0.0, 0
    for operator in network.operators:
        sionna = Sionna(evaluation, channels, operator)
        chosen = evaluation.states.patterns[:, operator]
        patterns, pattern_of_state = np.unique(chosen, return_inverse=True)
        ue, state = np.nonzero(evaluation.schedules[operator].patterns[chosen].T)
        samples = (sionna.ues.start <= measured.ue) & (measured.ue < sionna.ues.stop)
        pattern, mine = pattern_of_state[state], measured.sinr[samples]
        for name, setting in reversed(settings.items()):  # the timed one last, when Sionna is warm
            sinr, seconds = sionna.sinr(patterns[: CHECKED if setting else None], **setting)
            some = pattern < len(sinr)
            pairs[name].append((sinr[pattern[some], ue[some]].mean(axis=1), mine[some]))
        share = evaluation.terms.band(operator).share
        efficiency = network.link.efficiency(sinr[pattern, ue], np.full(len(ue), share))
        mbps = measured.weight[samples] * efficiency * share * network.bandwidth_hz / 1e6
        np.add.at(rate_mbps, ue + sionna.ues.start, mbps)
        theirs_s, count = theirs_s + seconds, count + len(patterns)

    header(f"S0 with RZF, {JOB.states} ({count} patterns), one thread", "Measured")
    row("Sionna PHY: `RZFPrecodedChannel` and `LMMSEPostEqualizationSINR`", f"{theirs_s:.2f} s")
    row("fiveshades: beams, SINR and rates", f"{ours_s:.2f} s")
    row("Ratio", f"{theirs_s / ours_s:.1f}")
    difference = np.abs(rate_mbps - measured.rate_mbps)[rate_mbps > 0] / rate_mbps[rate_mbps > 0]
    row("Largest relative difference in a UE's rate", f"{difference.max():.1e}")
    header("Sionna's SINR against ours", "Samples", "Median difference", "Largest")
    for name, parts in pairs.items():
        theirs, mine = map(np.concatenate, zip(*parts, strict=True))
        row(name, f"{len(mine):,}", decibels_apart(theirs, mine))


if __name__ == "__main__":
    with serial_blas(), torch.no_grad():
        main()
