"""A link H [tap, antenna] as the sum of a few products u v^T, and a rest.

Each u has the norm 1, and v = u^H H is then taken out of H. So H^H H is the sum of the rows'
outer products and the rest's, however far the power iteration has come that finds u.
"""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled(inline="always")
def _iterate(h: Reals, u: Reals, v: Reals) -> float:
    """One step of the power iteration, on real and imaginary planes. It gives |v|^2."""
    taps, antennas = h.shape[1:]
    length = np.float32(0)
    for t in range(taps):
        real = imag = np.float32(0)
        for n in range(antennas):
            real += h[0, t, n] * v[0, n] + h[1, t, n] * v[1, n]
            imag += h[1, t, n] * v[0, n] - h[0, t, n] * v[1, n]
        u[0, t], u[1, t] = real, imag
        length += real * real + imag * imag
    for n in range(antennas):
        v[0, n] = v[1, n] = 0
    for t in range(taps):
        real, imag = u[0, t] / np.sqrt(length), u[1, t] / np.sqrt(length)
        u[0, t], u[1, t] = real, imag
        for n in range(antennas):
            v[0, n] += real * h[0, t, n] + imag * h[1, t, n]
            v[1, n] += real * h[1, t, n] - imag * h[0, t, n]
    power = np.float32(0)
    for n in range(antennas):
        power += v[0, n] * v[0, n] + v[1, n] * v[1, n]
    return power  # type: ignore[return-value]


@compiled(fastmath=True, error_model="numpy")
def _peel(
    links: Reals,
    scale: Reals,
    enough: Reals,
    noise: float,
    edge: float,
    steps: int,
    h: Reals,
    u: Reals,
    v: Reals,
    ranks: Ints,
    mixes: Reals,
    rows: Reals,
    rests: Reals,
) -> None:
    """Complex arrays come with a last axis for the two parts. `h`, `u` and `v` are scratch."""
    (taps, antennas), row = h.shape[1:], 0
    for link in range(len(links)):
        up = np.float32(scale[link])  # to an energy near 1, whose square cannot underflow
        down, squared = np.float32(1) / up, scale[link] ** 2
        for t in range(taps):
            for n in range(antennas):
                h[0, t, n], h[1, t, n] = up * links[link, t, 2 * n], up * links[link, t, 2 * n + 1]
        while ranks[link] < min(taps, antennas):
            energy, most, start = 0.0, np.float32(0), 0
            for t in range(taps):
                own = np.float32(0)
                for n in range(antennas):
                    own += h[0, t, n] * h[0, t, n] + h[1, t, n] * h[1, t, n]
                energy += own  # type: ignore[assignment]
                if own > most:
                    most, start = own, t
            if energy <= max((enough[link] - ranks[link] * noise) * squared, 1e-14):
                break
            for n in range(antennas):
                v[0, n], v[1, n] = h[0, start, n], h[1, start, n]
            power = 0.0
            for _ in range(steps):
                power = _iterate(h, u, v)
            if power <= edge * squared:
                break
            for t in range(taps):
                mixes[row, 2 * t], mixes[row, 2 * t + 1] = real, imag = u[0, t], u[1, t]
                for n in range(antennas):
                    h[0, t, n] -= real * v[0, n] - imag * v[1, n]
                    h[1, t, n] -= real * v[1, n] + imag * v[0, n]
            for n in range(antennas):
                rows[row, 2 * n], rows[row, 2 * n + 1] = down * v[0, n], down * v[1, n]
            ranks[link] += 1
            row += 1
        if len(rests):
            for t in range(taps):
                for n in range(antennas):
                    rests[link, t, 2 * n] = down * h[0, t, n]
                    rests[link, t, 2 * n + 1] = down * h[1, t, n]


def peel(
    links: Complexes,
    enough: Reals,
    steps: int,
    *,
    share: Reals | float = 1.0,
    noise: float = 0.0,
    edge: float = 0.0,
    keep_rest: bool = False,
) -> tuple[Ints, Complexes, Complexes]:
    """Of `links` [link, tap, antenna]: the ranks, every u [row, tap] and every v [row, antenna].

    A link is done when its energy |H|^2 is down to `enough` [link] and to its `share` of what it
    was, less `noise` for each row taken; or when `steps` of the iteration find no |v|^2 above
    `edge`. With `keep_rest`, the rests replace the links.
    """
    count, taps, antennas = links.shape
    parts = np.require(links, np.complex64, ["C", "W"]).view(np.float32)
    flat = parts.reshape(count, 2 * taps * antennas)
    energy = np.vecdot(flat, flat).astype(float)
    most = count * min(taps, antennas)
    mixes, rows = np.empty((most, taps), np.complex64), np.empty((most, antennas), np.complex64)
    ranks = np.zeros(count, dtype=np.int64)
    _peel(
        parts,
        1 / np.sqrt(np.maximum(energy, 1e-30)),
        np.where(np.less(share, 1), np.minimum(enough, share * energy), enough),
        noise,
        edge,
        steps,
        np.empty((2, taps, antennas), np.float32),
        np.empty((2, taps), np.float32),
        np.empty((2, antennas), np.float32),
        ranks,
        mixes.view(np.float32),
        rows.view(np.float32),
        parts if keep_rest else parts[:0],
    )
    return ranks, mixes[: ranks.sum()].copy(), rows[: ranks.sum()].copy()
