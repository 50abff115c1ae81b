"""The tiled kernels beside the same sums, beams and fields from NumPy and LAPACK, on one thread.

The sizes are those of one BS of `paris`, and the channels are random. Sums and beams are set
against the LAPACK kernels that the exact engine itself takes for covariances of a higher rank.
"""

import time
from collections.abc import Callable

import numpy as np

from common import print_header, print_row
from fiveshades.basics import Complexes, serial_blas
from fiveshades.model.kernels import long_term_directions, packed_sums
from fiveshades.model.kernels.tiled import Cholesky, panel_sums, stream_fields, wanted_panels

ANTENNA_COUNTS = (64, 256)
PRBS = 32
UES = 90  # of one operator
PATTERNS = 64
LAYERS = 4
ACTIVE_SHARE = 0.4  # of the UEs, in a pattern
REGULARIZATION = 1.0
REPEATS = 5


def complex_normal(rng: np.random.Generator, *shape: int) -> Complexes:
    """Return complex Gaussian entries in single precision, as channels are stored."""
    return rng.standard_normal((*shape, 2), dtype=np.float32).view(np.complex64)[..., 0]


def print_times(step: str, tiled: Callable, plain: Callable, difference: str) -> None:
    """Print the least processor time of each form, in calls that take turns."""
    seconds = {tiled: [], plain: []}
    for _ in range(REPEATS):
        for compute, times_s in seconds.items():
            start_s = time.process_time()
            compute()
            times_s.append(time.process_time() - start_s)
    tiled_ms = 1e3 * min(seconds[tiled])
    plain_ms = 1e3 * min(seconds[plain])
    ratio = plain_ms / tiled_ms
    print_row(step, f"{tiled_ms:.1f} ms", f"{plain_ms:.1f} ms", f"{ratio:.1f}", difference)


def beam_distance(first: Complexes, second: Complexes) -> float:
    """Return the largest distance between two sets of beams, apart from length and phase."""
    first = first / np.linalg.norm(first, axis=-1, keepdims=True)
    second = second / np.linalg.norm(second, axis=-1, keepdims=True)
    phase = np.exp(1j * np.angle(np.vecdot(second, first)))
    return np.linalg.norm(first - phase[..., None] * second, axis=-1).max()


def compare_sums_and_beams(channel: Complexes, rng: np.random.Generator) -> None:
    """Compare the victims' summed covariances for all patterns, and the beams against them."""
    antennas = channel.shape[-1]
    weights = (rng.random((PATTERNS, UES)) < ACTIVE_SHARE).astype(float)
    served = channel[:LAYERS].astype(complex)
    served_panels = [wanted_panels(factor) for factor in served]

    def tiled_sums():
        return panel_sums(channel, weights, 0.0)

    def plain_sums():
        return packed_sums(channel, weights, 0.0)

    in_panels = tiled_sums()
    packed = plain_sums()

    def tiled_beams():
        return [
            Cholesky([1.0], [victims], REGULARIZATION, antennas).directions(served_panels)
            for victims in in_panels
        ]

    def plain_beams():
        return [
            long_term_directions(served.copy(), [(1.0, victims)], REGULARIZATION)
            for victims in packed
        ]

    distance = beam_distance(np.array(tiled_beams()), np.array(plain_beams()))
    print_times("Summed covariances", tiled_sums, plain_sums, "see the beams")
    print_times("Beams", tiled_beams, plain_beams, f"{distance:.0e}")


def compare_fields(channel: Complexes, rng: np.random.Generator) -> None:
    """Compare each beam's field at the UEs that are active with it."""
    beams = complex_normal(rng, PATTERNS * LAYERS, channel.shape[-1])
    is_heard = (rng.random((UES, PATTERNS)) < ACTIVE_SHARE).repeat(LAYERS, axis=1)  # [ue, beam]
    stream_ue, stream_beam = np.nonzero(is_heard)

    def tiled_fields():
        return stream_fields(channel, beams, stream_ue, stream_beam)

    def plain_fields():
        conjugates = beams.conj()
        return np.vstack([conjugates[is_heard[ue]] @ channel[ue].T for ue in range(UES)])

    expected = plain_fields()
    difference = np.abs(tiled_fields() - expected).max() / np.abs(expected).max()
    print_times("Fields at the UEs", tiled_fields, plain_fields, f"{difference:.0e}")


def main() -> None:
    """Print a table for each size of the array."""
    rng = np.random.default_rng(0)
    for antennas in ANTENNA_COUNTS:
        channel = complex_normal(rng, UES, PRBS, antennas)
        title = f"{antennas} antennas, {PATTERNS} patterns"
        print_header(title, "Tiled", "NumPy and LAPACK", "Ratio", "Relative difference")
        compare_sums_and_beams(channel, rng)
        compare_fields(channel, rng)


if __name__ == "__main__":
    with serial_blas():
        main()
