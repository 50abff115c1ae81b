"""Compressed covariances: eigenpairs in the array's DFT beams, rounded to one step, and deflated.

One step for all rows gives strong links many bits and leaves out the weak ones, and bounds the
error toward every victim alike. proto/fiveshades/wire/v1/types.proto has the format.
"""

import math
import zlib
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from fiveshades.basics import Bools, InputError, Ints, Reals
from fiveshades.model.estimation import (
    CovarianceForm,
    CovarianceHeader,
    Covariances,
    Eigenpairs,
    Factors,
)
from fiveshades.model.radio import ArrayShape, Network

# The quantizer's steps, in units of the amplitude that a UE receives as strongly as its noise.
# The first loses next to nothing, and the last leaves out every link.
_STEPS = 0.25 * 2 ** (np.arange(256) / 6)
# The fraction of a step from which a magnitude rounds up. It is above a half, since zeros cost the
# fewest bytes.
_ROUND_UP_FROM = 0.62
_RANK_BYTES = 4
_LEVEL_BYTES = 8  # at most. A level is a real number as a whole multiple of the step.
_STEP_AND_FLOOR_BYTES = 8
_MAX_AMPLITUDE = 1e15  # whose square still fits a float32
_RAW_DEFLATE = -15  # zlib's window bits for a stream with no header
# About the strongest link that shows no eigenpair, over the sounding error's variance.
_UNSEEN_GAIN = 3.0


@dataclass(frozen=True)
class Compressed(Covariances):
    """Covariances as quantized eigenpairs: R = floor I + the sum of x x^H over a victim's rows."""

    victims: int
    step: float  # of the quantizer. It is a float32, as is the floor.
    floor: float  # the sounding noise that each victim's covariance had on its diagonal
    code: bytes

    @property
    def header(self) -> CovarianceHeader:
        """Return the form and the number of victims. The code does not tell the antennas."""
        return CovarianceHeader(CovarianceForm.COMPRESSED, self.victims)

    @property
    def nbytes(self) -> int:
        """Return the size of the step, the floor and the code."""
        return _STEP_AND_FLOOR_BYTES + len(self.code)

    def has_rows(self) -> Bools:
        """Return which victims are not left out: [victim]. Only the ranks are inflated for that."""
        ranks = zlib.decompressobj(_RAW_DEFLATE).decompress(self.code, _RANK_BYTES * self.victims)
        rank_planes = np.frombuffer(ranks, np.uint8).reshape(_RANK_BYTES, self.victims)
        return np.asarray(rank_planes.any(axis=0))

    def decoded(self, network: Network, bs: int) -> Factors:
        """Return the eigenpairs as factors, with the gain that noise and rounding may hide."""
        max_rank = max(network.antennas_at(bs), network.prbs)
        pairs = expand(self, network.array_shapes[bs], max_rank)
        unseen = _UNSEEN_GAIN * network.foreign_variance + self.step**2
        return Factors(pairs.padded(), self.floor, unseen)


def _in_beams(pairs: Eigenpairs, shape: ArrayShape) -> Reals:
    """Return the rows in the array's DFT beams: [row, beam x (real, imaginary)]."""
    beams = scipy.fft.fft2(pairs.rows.astype(complex).reshape(-1, *shape), norm="ortho")
    return np.asarray(beams.reshape(pairs.rows.shape).view(float))


def compress(pairs: Eigenpairs, step: float, floor: float, shape: ArrayShape) -> Compressed:
    """Return eigenpairs compressed for an array of this shape. Rows that round to 0 are dropped."""
    step = float(np.float32(step))
    floor = float(np.float32(floor))
    beams = _in_beams(pairs, shape) / step
    levels = (np.sign(beams) * np.floor(np.abs(beams) + 1 - _ROUND_UP_FROM)).astype("<i8")
    kept = levels.any(axis=1)
    zigzag = (levels[kept] << 1) ^ (levels[kept] >> 63)  # 0, -1, 1, -2 become 0, 1, 2, 3
    # A plane holds one byte of every number, the lowest byte first. High planes that are all zero
    # are left out of the levels.
    planes = (int(zigzag.max(initial=0)).bit_length() + 7) // 8
    level_planes = zigzag.ravel().view(np.uint8).reshape(-1, _LEVEL_BYTES).T[:planes]
    ranks = np.bincount(pairs.owner[kept], minlength=pairs.victims).astype("<u4")
    rank_planes = ranks.view(np.uint8).reshape(-1, _RANK_BYTES).T
    deflater = zlib.compressobj(9, zlib.DEFLATED, _RAW_DEFLATE, 5, zlib.Z_RLE)
    code = deflater.compress(rank_planes.tobytes() + level_planes.tobytes()) + deflater.flush()
    return Compressed(pairs.victims, step, floor, code)


def _inflate(code: bytes, min_bytes: int, max_bytes: int) -> NDArray[np.uint8]:
    """Return the content of a DEFLATE stream. Inflating stops just beyond `max_bytes`."""
    inflater = zlib.decompressobj(_RAW_DEFLATE)
    try:
        content = np.frombuffer(inflater.decompress(code, max_bytes + 1), np.uint8)
    except zlib.error as error:
        raise InputError("Compressed covariances must be a raw DEFLATE stream.") from error
    if not inflater.eof or inflater.unused_data or len(content) < min_bytes:
        raise InputError("The code of compressed covariances is cut short, or too long.")
    return content


def _ranks_and_levels(message: Compressed, row_length: int, max_rank: int) -> tuple[Ints, Reals]:
    """Return each victim's rank, and all rows' real numbers in turn as multiples of the step."""
    rank_bytes = _RANK_BYTES * message.victims
    max_bytes = rank_bytes + _LEVEL_BYTES * message.victims * max_rank * row_length
    content = _inflate(message.code, rank_bytes, max_bytes)
    rank_planes = content[:rank_bytes].reshape(_RANK_BYTES, message.victims)
    ranks = rank_planes.T.copy().view("<u4").ravel().astype(int)
    level_planes = content[rank_bytes:]
    count = int(ranks.sum()) * row_length
    planes, excess = divmod(len(level_planes), count) if count else (1, len(level_planes))
    if ranks.max(initial=0) > max_rank or excess or not 1 <= planes <= _LEVEL_BYTES:
        raise InputError(
            f"Compressed covariances have a rank of at most {max_rank}, and whole rows of it."
        )
    zigzag = np.zeros(count, dtype=np.uint64)
    for place, plane in enumerate(level_planes.reshape(planes, count)):
        zigzag |= plane.astype(np.uint64) << np.uint64(8 * place)
    levels = (zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64)
    return ranks, levels.astype(float)


def expand(message: Compressed, shape: ArrayShape, max_rank: int) -> Eigenpairs:
    """Return the eigenpairs of a message, and raise `InputError` if it is malformed.

    The caller must have checked `message.victims`, which bounds the memory that this takes.
    """
    if not (0 < message.step < _MAX_AMPLITUDE and 0 <= message.floor < _MAX_AMPLITUDE):
        raise InputError("Compressed covariances need a positive step, and a floor of at least 0.")
    antennas = math.prod(shape)
    ranks, levels = _ranks_and_levels(message, 2 * antennas, max_rank)
    beams = (levels * message.step).view(complex)
    if np.abs(beams).max(initial=0) > _MAX_AMPLITUDE:
        raise InputError("Compressed covariances must stay within single precision.")
    rows = scipy.fft.ifft2(beams.reshape(-1, *shape), norm="ortho").reshape(-1, antennas)
    owner = np.repeat(np.arange(message.victims), ranks)
    return Eigenpairs(rows.astype(np.complex64), owner, message.victims)


def fit_budget(
    network: Network, links: Mapping[int, tuple[Eigenpairs, float]], budget_bytes: int | None
) -> dict[int, Compressed]:
    """Compress one operator's eigenpairs and floors, by BS, at the finest step that fits a budget.

    If no step fits, the coarsest is used, and the caller has to check the size.
    """

    @cache
    def compressed_at(step_index: int) -> dict[int, Compressed]:
        step = _STEPS[step_index] * np.sqrt(network.noise_w / network.power_w)
        return {
            bs: compress(pairs, step[bs], floor, network.array_shapes[bs])
            for bs, (pairs, floor) in links.items()
        }

    def fits(step_index: int) -> bool:
        if budget_bytes is None:
            return True
        return sum(message.nbytes for message in compressed_at(step_index).values()) <= budget_bytes

    finest = 0 if fits(0) else bisect_left(range(len(_STEPS) - 1), True, key=fits)
    return compressed_at(finest)
