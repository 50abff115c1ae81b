"""The fields of beams at UEs, for only some pairs of the two. Such a pair is a stream here."""

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.kernels.tiled.machine import Code, Kernel
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    ComplexSum,
    aligned,
    column_of,
    lanes_of,
    padded,
    set_column,
)
from fiveshades.model.kernels.tiled.values import Indices, Integer, Number, Singles

_COLUMNS_AT_ONCE = 64


def _into_panels(code: Code, matrix: Singles, rows: Number, columns: Number, out: Singles) -> None:
    """Write `in_panels` of a matrix, a few columns at a time so that they stay in the cache."""
    lanes = lanes_of("float32")
    for first in code.range(0, columns, _COLUMNS_AT_ONCE):
        end = (first + _COLUMNS_AT_ONCE).at_most(columns)
        for row in code.range(0, rows):
            entries = matrix + row * columns * 2
            lane = out + (row - row % lanes) * columns * 2 + row % lanes
            for k in code.range(first, end):
                set_column(lane, k, (entries[k * 2], entries[k * 2 + 1]))


@Kernel
def _fields(
    code: Code,
    channel: Singles,
    ues: Integer,
    rows: Integer,
    antennas: Integer,
    beams: Singles,
    first_stream: Indices,
    stream_beam: Indices,
    panels: Singles,
    out: Singles,
) -> None:
    """Write each stream's fields. A UE's rows go into `panels`, and a tile has `TILE` streams."""
    lanes = lanes_of("float32")
    width = (rows + lanes - 1) // lanes * lanes
    for ue in code.range(0, ues):
        first = first_stream[ue]
        end = first_stream[ue + 1]
        _into_panels(code, channel + ue * rows * antennas * 2, rows, antennas, panels)
        for row in code.range(0, rows, lanes):
            # A last tile runs into the next UE's streams, which that UE then writes over.
            for stream in code.range(first, end, TILE):
                tile = [ComplexSum(out) for _ in range(TILE)]
                vectors = [beams + stream_beam[stream + n] * antennas * 2 for n in range(TILE)]
                for k in code.range(0, antennas):
                    h = column_of(panels + row * antennas * 2, k)
                    for field, w in zip(tile, vectors, strict=True):
                        field.add_product(h, (w[k * 2], w[k * 2 + 1]))
                for n, (real, imag) in enumerate(field.pair for field in tile):
                    out[((stream + n) * width + row) * 2] = real.interleaved(imag)


def stream_fields(channel: Complexes, beams: Complexes, ue: Ints, beam: Ints) -> Complexes:
    """Return w^H h in complex64, for each stream's `beam` at its `ue`: [stream, row].

    `channel` is [ue, row, antenna], `beams` [beam, antenna], and `ue` ascends.
    """
    ues, rows, antennas = channel.shape
    streams = len(ue)
    in_range = (ue >= 0) & (ue < ues) & (beam >= 0) & (beam < len(beams))
    if beams.shape[1] != antennas or len(beam) != streams or not in_range.all():
        raise ValueError(f"Each stream needs a UE, and a beam for {antennas} antennas.")
    width = padded(rows, "float32")
    spare = np.zeros(TILE - 1, np.int64)  # streams that fill the last tile
    panels = aligned(width, antennas, 2, dtype="float32")
    if rows < width:
        panels[:] = 0
    out = aligned(streams + len(spare), 2 * width, dtype="float32")
    h = np.ascontiguousarray(channel, np.complex64).view(np.float32)
    w = np.ascontiguousarray(beams, np.complex64).view(np.float32)
    first_stream = np.searchsorted(ue, np.arange(ues + 1))
    _fields(h, ues, rows, antennas, w, first_stream, np.concatenate([beam, spare]), panels, out)
    return out.view(np.complex64)[:streams, :rows]
