"""The fields of beams at UEs, for only those pairs of the two that are on together: the streams."""

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.kernels.tiled.machine import Code, Kernel
from fiveshades.model.kernels.tiled.panels import (
    TILE,
    Sum,
    aligned,
    column_of,
    lanes_of,
    padded,
    set_column,
)
from fiveshades.model.kernels.tiled.values import Indices, Integer, Number, Singles

_COLUMNS_AT_ONCE = 64


def _into_panels(code: Code, matrix: Singles, rows: Number, columns: Number, out: Singles) -> None:
    """`in_panels`, a few columns at a time, so that the lines that are written stay in cache."""
    lanes = lanes_of("float32")
    for first in code.range(0, columns, _COLUMNS_AT_ONCE):
        end = (first + _COLUMNS_AT_ONCE).at_most(columns)
        for row in code.range(0, rows):
            given = matrix + row * columns * 2
            lane = out + (row - row % lanes) * columns * 2 + row % lanes
            for k in code.range(first, end):
                set_column(lane, k, (given[k * 2], given[k * 2 + 1]))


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
    """A UE's rows go into `panels`, and a tile's columns are its streams."""
    lanes = lanes_of("float32")
    width = (rows + lanes - 1) // lanes * lanes
    for ue in code.range(0, ues):
        first, end = first_stream[ue], first_stream[ue + 1]
        _into_panels(code, channel + ue * rows * antennas * 2, rows, antennas, panels)
        for row in code.range(0, rows, lanes):
            # A last tile runs into the next UE's streams, which that UE then writes over.
            for stream in code.range(first, end, TILE):
                tile = [Sum(out) for _ in range(TILE)]
                vectors = [beams + stream_beam[stream + n] * antennas * 2 for n in range(TILE)]
                for k in code.range(0, antennas):
                    h = column_of(panels + row * antennas * 2, k)
                    for field, w in zip(tile, vectors, strict=True):
                        field.add_product(h, (w[k * 2], w[k * 2 + 1]))
                for n, (real, imag) in enumerate(field.pair for field in tile):
                    out[((stream + n) * width + row) * 2] = real.interleaved(imag)


def stream_fields(channel: Complexes, beams: Complexes, ue: Ints, beam: Ints) -> Complexes:
    """w^H h in complex64, of each stream's `beam` at its `ue`: [stream, row].

    `channel` is [ue, row, antenna], `beams` [beam, antenna], and `ue` ascends.
    """
    (ues, rows, antennas), streams = channel.shape, len(ue)
    known = (ue >= 0) & (ue < ues) & (beam >= 0) & (beam < len(beams))
    if beams.shape[1] != antennas or len(beam) != streams or not known.all():
        raise ValueError(f"Each stream needs a UE, and a beam for {antennas} antennas.")
    width, spare = padded(rows, "float32"), np.zeros(TILE - 1, np.int64)
    panels = aligned(width, antennas, 2, dtype="float32")
    if rows < width:
        panels[:] = 0
    out = aligned(streams + len(spare), 2 * width, dtype="float32")
    h, w = (np.ascontiguousarray(a, np.complex64).view(np.float32) for a in (channel, beams))
    first = np.searchsorted(ue, np.arange(ues + 1))
    _fields(h, ues, rows, antennas, w, first, np.concatenate([beam, spare]), panels, out)
    return out.view(np.complex64)[:streams, :rows]
