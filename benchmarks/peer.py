"""Beams and SINR beside Sionna PHY's, on the same channels, estimates, schedules and joint states.

Both compute the same in S0 with the per-PRB precoder, which is regularized zero forcing (RZF).
Sionna has no precoder for the other shades. Each side has one thread, and gets its channels ready
in memory, in its own layout. Each computes a pattern once, however many states it is in.

It needs the `sionna` extra.
"""

import argparse
from dataclasses import dataclass
from time import process_time

import numpy as np
import torch
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import LMMSEPostEqualizationSINR, ResourceGrid, RZFPrecodedChannel

from common import print_header, print_row
from fiveshades.basics import Bools, Complexes, Ints, Reals, serial_blas
from fiveshades.model.radio import LATEST, Pilots
from fiveshades.model.sharing import make_policy
from fiveshades.model.snapshot import Evaluation, Measurement
from fiveshades.oracle import Channels, make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

REPEATS = 3  # of fiveshades, whose median time counts
CHECKED_PATTERNS = 3  # of each operator, for Sionna's other settings
DEFAULT_SETTING = "Single precision, its default"
OTHER_SETTINGS = {
    "Double precision": {"precision": "double"},
    "Single precision, with `interference_whitening`": {"whitening": True},
}


class PrecomputedChannels(Channels):
    """A drop's channels and estimates, each by BS as [ue, prb, antenna], computed beforehand."""

    def __init__(self, source: Channels) -> None:
        super().__init__(source.network, source.drop)
        links = [source.links(bs, slice(None)) for bs in range(len(source.network.bs_names))]
        self.true_by_bs, self.estimate_by_bs = zip(*links, strict=True)

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the true channels, which do not change with time here."""
        return self.true_by_bs[bs][ues]

    def links(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> tuple[Complexes, Complexes]:
        """Return the true channels and their estimates."""
        return self.true_by_bs[bs][ues], self.estimate_by_bs[bs][ues]


def run_fiveshades(simulation: Simulation, job: Job) -> tuple[Measurement, float]:
    """Return a job's SINRs and rates, and the processor time that they and the beams took."""
    start_s = process_time()
    evaluation = simulation.evaluation(job)
    for bs in range(len(simulation.network.bs_names)):
        ((reception, _),) = simulation.transmit(bs, [evaluation])
        evaluation.add(reception)
    return evaluation.measure(), process_time() - start_s


class SionnaOperator:
    """One operator on its band. Sionna needs equal cells, so a spare stream has a zero channel."""

    def __init__(
        self, evaluation: Evaluation, channels: PrecomputedChannels, operator: int
    ) -> None:
        network = evaluation.network
        self.ues = evaluation.drop.ues_of(network, operator)
        self._network = network
        self._patterns = evaluation.schedules[operator].patterns
        self._serving_bs = evaluation.drop.serving_bs[self.ues]
        self._stations = np.flatnonzero(network.operator == operator)
        self._power_w = np.array([evaluation.terms.power_w(bs) for bs in self._stations])
        cells = len(self._stations)
        layers = network.layers
        self._grid = ResourceGrid(1, network.prbs, 30e3, num_tx=cells, num_streams_per_tx=layers)
        self._streams = StreamManagement(np.eye(cells, dtype=int).repeat(layers, 0), layers)
        self._true = self._in_layout(channels.true_by_bs)
        self._estimate = self._in_layout(channels.estimate_by_bs)

    def _in_layout(self, by_bs: tuple[Complexes, ...]) -> torch.Tensor:
        """Return links as [ue, 1, bs, antenna, 1, prb] in units of the noise. A zero UE is last."""
        links = np.stack([by_bs[bs][self.ues] for bs in self._stations], axis=1)
        links = np.concatenate([links, np.zeros_like(links[:1])]).conj().swapaxes(2, 3)
        links = np.ascontiguousarray(links) * np.float32(self._network.noise_w**-0.5)
        return torch.from_numpy(links[:, None, :, :, None])

    def _stream_ues(self, active: Bools) -> Ints:
        """Return the UE of each stream [bs, layer]. A spare stream has -1, the zero UE."""
        stream_ues = np.full((len(self._stations), self._network.layers), -1)
        for cell, bs in zip(stream_ues, self._stations, strict=True):
            served = np.flatnonzero(active & (self._serving_bs == bs))
            cell[: len(served)] = served
        return stream_ues

    def sinr(
        self, patterns: Ints, precision: str = "single", whitening: bool = False
    ) -> tuple[Reals, float]:
        """Return the SINRs [pattern, ue, prb], and the processor time in Sionna's two blocks.

        With `interference_whitening`, its default, Sionna 2.2 takes the whitened noise to be 1. But
        that 1 is noise and interference, so it counts other streams twice.
        """
        precoder = RZFPrecodedChannel(self._grid, self._streams, precision=precision)
        equalizer = LMMSEPostEqualizationSINR(self._grid, self._streams, precision=precision)
        sinr = np.zeros((len(patterns), len(self._serving_bs) + 1, self._network.prbs))
        seconds = 0.0
        for pattern_sinr, active in zip(sinr, self._patterns[patterns], strict=True):
            stream_ues = self._stream_ues(active)
            stream_w = torch.tensor(self._power_w / np.maximum((stream_ues >= 0).sum(axis=1), 1))
            stream_w = stream_w[None]
            true = self._true[stream_ues.ravel()][None]
            estimate = self._estimate[stream_ues.ravel()][None]
            start_s = process_time()
            effective = precoder(true, stream_w, h_hat=estimate, alpha=1 / stream_w)
            result = equalizer(effective, torch.ones(1), interference_whitening=whitening)
            seconds += process_time() - start_s
            pattern_sinr[stream_ues.ravel()] = result[0, 0, :, :, 0].T.numpy()
        return sinr[:, :-1], seconds


@dataclass(frozen=True)
class SionnaComparison:
    """What Sionna gives for one operator. A sample is a UE that is active in a joint state."""

    patterns: int
    seconds: float
    rate_mbps: Reals  # [ue]
    sinr_ratios: dict[str, Reals]  # by Sionna's setting, its mean SINR over ours: [sample]


def compare_operator(
    evaluation: Evaluation, measured: Measurement, sionna: SionnaOperator, operator: int
) -> SionnaComparison:
    """Compute an operator's patterns with Sionna, and set its SINRs against the measured ones."""
    state_patterns = evaluation.states.patterns[:, operator]
    patterns, pattern_of_state = np.unique(state_patterns, return_inverse=True)
    ue, state = np.nonzero(evaluation.schedules[operator].patterns[state_patterns].T)
    pattern = pattern_of_state[state]
    samples = (sionna.ues.start <= measured.ue) & (measured.ue < sionna.ues.stop)

    def ratios_of(sinr: Reals) -> Reals:
        computed = pattern < len(sinr)
        return sinr[pattern[computed], ue[computed]].mean(axis=1) / measured.sinr[samples][computed]

    # The timed setting comes last, when Sionna is warm.
    ratios = {
        name: ratios_of(sionna.sinr(patterns[:CHECKED_PATTERNS], **setting)[0])
        for name, setting in OTHER_SETTINGS.items()
    }
    sinr, seconds = sionna.sinr(patterns)
    ratios[DEFAULT_SETTING] = ratios_of(sinr)
    sample_mbps = band_rates_mbps(evaluation, operator, sinr[pattern, ue])
    weighted_mbps = measured.weight[samples] * sample_mbps
    rate_mbps = np.bincount(ue, weighted_mbps, minlength=sinr.shape[1])
    return SionnaComparison(len(patterns), seconds, rate_mbps, ratios)


def band_rates_mbps(evaluation: Evaluation, operator: int, sinr: Reals) -> Reals:
    """Return the rates on an operator's split band, for SINRs [sample, prb]."""
    network = evaluation.network
    share = evaluation.terms.band(operator).share
    efficiency = network.link.efficiency(sinr, np.full(len(sinr), share))
    return efficiency * share * network.bandwidth_hz / 1e6


def print_times(
    job: Job, measured: Measurement, fiveshades_s: float, comparisons: list[SionnaComparison]
) -> None:
    """Print both times, and how far the UEs' rates are apart."""
    patterns = sum(comparison.patterns for comparison in comparisons)
    sionna_s = sum(comparison.seconds for comparison in comparisons)
    sionna_mbps = np.concatenate([comparison.rate_mbps for comparison in comparisons])
    served = sionna_mbps > 0
    difference = np.abs(measured.rate_mbps[served] / sionna_mbps[served] - 1)
    print_header(f"S0 with RZF, {job.states} ({patterns} patterns), one thread", "Measured")
    print_row(
        "Sionna PHY: `RZFPrecodedChannel` and `LMMSEPostEqualizationSINR`", f"{sionna_s:.2f} s"
    )
    print_row("fiveshades: beams, SINR and rates", f"{fiveshades_s:.2f} s")
    print_row("Ratio", f"{sionna_s / fiveshades_s:.1f}")
    print_row("Largest relative difference in a UE's rate", f"{difference.max():.1e}")


def print_sinr_differences(comparisons: list[SionnaComparison]) -> None:
    """Print how far the SINRs are apart, under each of Sionna's settings."""
    print_header("Sionna's SINR against ours", "Samples", "Median difference", "Largest")
    for name in (DEFAULT_SETTING, *OTHER_SETTINGS):
        ratios = np.concatenate([comparison.sinr_ratios[name] for comparison in comparisons])
        apart_db = np.abs(10 * np.log10(ratios))
        print_row(
            name, f"{len(ratios):,}", f"{np.median(apart_db):.1e} dB", f"{apart_db.max():.1e} dB"
        )


def main() -> None:
    """Run both on one drop of `paris`, and print two tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("states", nargs="?", default="sample:200")
    job = Job(make_policy("S0"), parser.parse_args().states)
    torch.set_num_threads(1)
    scenario = with_settings(load_scenario(), {"precoder.kind": "per-prb"})
    channels = PrecomputedChannels(make_drop_generator(scenario, open_source(scenario)).drop(0))
    simulation = Simulation(scenario, channels, threads=1)
    evaluation = simulation.evaluation(job)
    times_s = []
    for _ in range(REPEATS):
        measured, seconds = run_fiveshades(simulation, job)
        times_s.append(seconds)
    comparisons = [
        compare_operator(
            evaluation, measured, SionnaOperator(evaluation, channels, operator), operator
        )
        for operator in simulation.network.operators
    ]
    print_times(job, measured, np.median(times_s), comparisons)
    print_sinr_differences(comparisons)


if __name__ == "__main__":
    with serial_blas(), torch.no_grad():
        main()
