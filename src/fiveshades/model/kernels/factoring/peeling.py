"""A link H [tap, antenna] as the sum of a few products u v^T, and a residual.

Each u has the norm 1, and v = u^H H is then taken out of H. So H^H H is the sum of the rows'
outer products and the residual's, however far the power iteration has come that finds u. A tap is
one UE antenna on one PRB.
"""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled


@compiled(inline="always")
def _iterate(h: Reals, u: Reals, v: Reals) -> float:
    """Take one step of the power iteration, from v to u and back to v, and return |v|^2.

    The first axis of each array has its real and its imaginary part.
    """
    taps, antennas = h.shape[1:]
    u_power = np.float32(0)
    for t in range(taps):
        real = imag = np.float32(0)
        for n in range(antennas):
            real += h[0, t, n] * v[0, n] + h[1, t, n] * v[1, n]
            imag += h[1, t, n] * v[0, n] - h[0, t, n] * v[1, n]
        u[0, t] = real
        u[1, t] = imag
        u_power += real * real + imag * imag
    for n in range(antennas):
        v[0, n] = v[1, n] = 0
    for t in range(taps):
        real = u[0, t] / np.sqrt(u_power)
        imag = u[1, t] / np.sqrt(u_power)
        u[0, t] = real
        u[1, t] = imag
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
    residuals: Reals,
) -> None:
    """Fill in the `ranks`, `mixes`, `rows` and any `residuals` that `peel` describes.

    Complex arrays come as reals, with the two parts interleaved. `h`, `u` and `v` are scratch.
    """
    taps, antennas = h.shape[1:]
    row = 0
    for link in range(len(links)):
        # Scale the link to an energy near 1, whose square cannot underflow.
        up = np.float32(scale[link])
        down = np.float32(1) / up
        power_scale = scale[link] ** 2
        for t in range(taps):
            for n in range(antennas):
                h[0, t, n] = up * links[link, t, 2 * n]
                h[1, t, n] = up * links[link, t, 2 * n + 1]
        while ranks[link] < min(taps, antennas):
            # Stop if the residual is weak enough, or else start from its strongest tap.
            energy = 0.0
            most = np.float32(0)
            strongest = 0
            for t in range(taps):
                tap_energy = np.float32(0)
                for n in range(antennas):
                    tap_energy += h[0, t, n] * h[0, t, n] + h[1, t, n] * h[1, t, n]
                energy += tap_energy  # type: ignore[assignment]
                if tap_energy > most:
                    most = tap_energy
                    strongest = t
            if energy <= max((enough[link] - ranks[link] * noise) * power_scale, 1e-14):
                break
            for n in range(antennas):
                v[0, n] = h[0, strongest, n]
                v[1, n] = h[1, strongest, n]
            power = 0.0
            for _ in range(steps):
                power = _iterate(h, u, v)
            if power <= edge * power_scale:
                break

            # Keep u and v, and take their product out of the residual.
            for t in range(taps):
                real = u[0, t]
                imag = u[1, t]
                mixes[row, 2 * t] = real
                mixes[row, 2 * t + 1] = imag
                for n in range(antennas):
                    h[0, t, n] -= real * v[0, n] - imag * v[1, n]
                    h[1, t, n] -= real * v[1, n] + imag * v[0, n]
            for n in range(antennas):
                rows[row, 2 * n] = down * v[0, n]
                rows[row, 2 * n + 1] = down * v[1, n]
            ranks[link] += 1
            row += 1
        if len(residuals):
            for t in range(taps):
                for n in range(antennas):
                    residuals[link, t, 2 * n] = down * h[0, t, n]
                    residuals[link, t, 2 * n + 1] = down * h[1, t, n]


def peel(
    links: Complexes,
    enough: Reals,
    steps: int,
    *,
    share: Reals | float = 1.0,
    noise: float = 0.0,
    edge: float = 0.0,
    keep_residual: bool = False,
) -> tuple[Ints, Complexes, Complexes]:
    """Factor `links` [link, tap, antenna] into ranks, all u [row, tap] and all v [row, antenna].

    A link is done when its energy |H|^2 is down to `enough` [link] and to its `share` of what it
    was, less `noise` for each row taken; or when `steps` of the iteration find no |v|^2 above
    `edge`. With `keep_residual`, the residuals replace the links.
    """
    count, taps, antennas = links.shape
    reals = np.require(links, np.complex64, ["C", "W"]).view(np.float32)
    flat = reals.reshape(count, 2 * taps * antennas)
    energy = np.vecdot(flat, flat).astype(float)
    most_rows = count * min(taps, antennas)
    mixes = np.empty((most_rows, taps), np.complex64)
    rows = np.empty((most_rows, antennas), np.complex64)
    ranks = np.zeros(count, dtype=np.int64)
    _peel(
        links=reals,
        scale=1 / np.sqrt(np.maximum(energy, 1e-30)),
        enough=np.where(np.less(share, 1), np.minimum(enough, share * energy), enough),
        noise=noise,
        edge=edge,
        steps=steps,
        h=np.empty((2, taps, antennas), np.float32),
        u=np.empty((2, taps), np.float32),
        v=np.empty((2, antennas), np.float32),
        ranks=ranks,
        mixes=mixes.view(np.float32),
        rows=rows.view(np.float32),
        residuals=reals if keep_residual else reals[:0],
    )
    return ranks, mixes[: ranks.sum()].copy(), rows[: ranks.sum()].copy()
