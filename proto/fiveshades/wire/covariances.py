"""The conversion of covariances to protobuf messages and back, in each of their forms.

The forms are whole triangular factors, a `Sketch` and `Compressed`. A factor's or a sketch's rows
are vectors x [antenna] whose x x^H sum to a covariance. A sketch adds residuals for what its rows
leave out, which the messages call `rests`.

Reading checks everything that a sender could get wrong.
"""

from functools import cache
from math import prod
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.estimation import (
    MAX_GROUPS,
    CovarianceForm,
    CovarianceHeader,
    Covariances,
    Eigenpairs,
    Factors,
    PlainCovariances,
    Sketch,
    covariance_bytes,
    sketch_bytes,
)
from fiveshades.model.sharing import Compressed
from fiveshades.wire.arrays import COMPLEX, array_from_proto, array_to_proto, finite_numbers
from fiveshades.wire.v1 import types_pb2 as pb
from fiveshades.wire.v1.precoder_pb2 import ConfigureRequest


@cache
def _upper_entries(rank: int, antennas: int) -> Ints:
    """Return the flat indices of a factor's entries on and above the diagonal."""
    return np.flatnonzero(np.triu(np.ones((rank, antennas))))


def triangles_to_proto(factors: Complexes) -> pb.Covariances:
    """Return the message of upper-triangular factors [victim, subband, rank, antenna]."""
    victims, subbands, rank, antennas = factors.shape
    entries = _upper_entries(rank, antennas)
    upper = factors.reshape(victims, subbands, -1).take(entries, axis=2).astype(COMPLEX, copy=False)
    return pb.Covariances(
        victims=victims, subbands=subbands, rank=rank, antennas=antennas, upper=upper.tobytes()
    )


def checked_triangles(message: pb.Covariances) -> Complexes:
    """Return the factors' upper triangles, once checked: [victim, subband, entry]."""
    shape = (message.victims, message.subbands, message.rank, message.antennas)
    if not all(shape) or message.rank > message.antennas:
        raise InputError(
            f"Covariances cannot have the shape {shape}: every size is at least 1, and the rank "
            "at most the antennas."
        )
    upper = finite_numbers(message.upper, covariance_bytes(shape), "Covariances")
    return upper.reshape(message.victims, message.subbands, -1)


def _triangles_from_proto(message: pb.Covariances) -> Factors:
    upper = checked_triangles(message)
    shape = (message.victims, message.subbands, message.rank, message.antennas)
    rows = np.zeros(shape, dtype=np.complex64)
    start = 0
    for row in range(message.rank):
        end = start + message.antennas - row
        rows[:, :, row, row:] = upper[:, :, start:end]
        start = end
    return Factors(rows)


def sketch_to_proto(sketch: Sketch) -> pb.Sketch:
    """Return the message of a sketch."""
    return pb.Sketch(
        ranks=np.bincount(sketch.pairs.owner, minlength=sketch.pairs.victims).tolist(),
        rows=array_to_proto(sketch.pairs.rows),
        rests=array_to_proto(sketch.residuals),
        grouped=sketch.grouped,
    )


def sketch_from_proto(message: pb.Sketch) -> Sketch:
    """Return a message's sketch, whose parts must fit each other."""
    rows = array_from_proto(message.rows)
    residuals = array_from_proto(message.rests)
    ranks = np.array(message.ranks, dtype=int)
    grouped = message.grouped
    if rows.ndim != 2 or not len(ranks) or len(rows) != ranks.sum():
        raise InputError("A sketch needs a rank for each victim, and so many rows [row, antenna].")
    entries = rows.shape[1] * (rows.shape[1] + 1) // 2  # of a residual's lower triangle
    is_white = residuals.shape == (1, 1)
    if not (is_white or residuals.shape[1:] == (entries,)) or grouped > len(ranks):
        raise InputError(
            f"A sketch's `rests` are [group, {entries}], and are of at most its {len(ranks)} "
            "victims."
        )
    if not min(grouped, 1) <= len(residuals) <= min(grouped, MAX_GROUPS):
        raise InputError(f"A sketch has 1 to {MAX_GROUPS} groups, and a victim in each.")
    owner = np.repeat(np.arange(len(ranks)), ranks)
    return Sketch(Eigenpairs(rows, owner, len(ranks)), residuals, grouped)


def compressed_to_proto(compressed: Compressed) -> pb.CompressedCovariances:
    """Return the message of compressed covariances."""
    return pb.CompressedCovariances(**vars(compressed))


def compressed_from_proto(message: pb.CompressedCovariances) -> Compressed:
    """Return a message's compressed covariances. They are checked when they are decoded."""
    return Compressed(message.victims, message.step, message.floor, message.code)


def covariance_fields(covariances: Covariances, *, triangular: bool = True) -> dict[str, Any]:
    """Return the one field that carries covariances of this form, as a keyword argument.

    It fits a `Disclosure` or a `PublishRequest`. Without `triangular` it fits a
    `ConfigureRequest`, in which a RIC sends its own BS the factors as they were sounded.
    """
    match covariances:
        case Compressed():
            return {"compressed": compressed_to_proto(covariances)}
        case Sketch():
            return {"sketch": sketch_to_proto(covariances)}
        case Factors(rows) if triangular:
            return {"covariances": triangles_to_proto(rows)}
        case Factors(rows):
            return {"factors": array_to_proto(rows)}
    raise TypeError(f"No message carries covariances of the type {type(covariances).__name__}.")


def covariances_from_proto(message: pb.Disclosure) -> Covariances:
    """Return a disclosure's covariances, in whichever form it has them."""
    if message.HasField("compressed"):
        return compressed_from_proto(message.compressed)
    if message.HasField("sketch"):
        return sketch_from_proto(message.sketch)
    return _triangles_from_proto(message.covariances)


def own_covariances_from_proto(message: ConfigureRequest) -> PlainCovariances | None:
    """Return the covariances that a RIC sends its own BS, or None if it only names them."""
    if message.HasField("sketch"):
        return sketch_from_proto(message.sketch)
    if message.covariances_id and not message.HasField("factors"):
        return None
    rows = array_from_proto(message.factors)
    if rows.ndim != 4 or not rows.size:
        raise InputError(
            f"Factors are [ue, subband, rank, antenna], not of the shape {rows.shape}."
        )
    return Factors(rows)


def covariance_header(message: pb.Disclosure) -> CovarianceHeader:
    """Return the form and the sizes that a disclosure states, without reading its numbers."""
    if message.HasField("compressed"):
        return CovarianceHeader(CovarianceForm.COMPRESSED, message.compressed.victims)
    if message.HasField("sketch"):
        sketch = message.sketch
        return CovarianceHeader(
            CovarianceForm.SKETCHED,
            len(sketch.ranks),
            antennas=prod(sketch.rows.shape[1:]),
            has_residuals=sketch.grouped > 0,
        )
    whole = message.covariances
    return CovarianceHeader(CovarianceForm.WHOLE, whole.victims, whole.subbands, whole.antennas)


def covariance_payload_bytes(message: pb.Disclosure) -> int:
    """Return `Covariances.nbytes` of a checked disclosure, without reading its numbers."""
    if message.HasField("compressed"):
        return compressed_from_proto(message.compressed).nbytes
    if message.HasField("sketch"):
        sketch = message.sketch
        return sketch_bytes(len(sketch.ranks), prod(sketch.rows.shape) + prod(sketch.rests.shape))
    whole = message.covariances
    return covariance_bytes((whole.victims, whole.subbands, whole.rank, whole.antennas))
