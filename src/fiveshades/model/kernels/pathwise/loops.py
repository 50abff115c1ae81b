"""The loops of `links`. Complex vectors are a real and an imaginary plane, which vectorize."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled

_ITERATIONS = 2
f32 = np.float32


@compiled(inline="always")
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2 pi turns, to 1e-6: Taylor's series of half the angle. libm's are scalar."""
    x = (turns - np.rint(turns)) * f32(np.pi)
    y = x * x
    sin = f32(1 / 5040) - y * (f32(1 / 362880) - y * f32(1 / 39916800))
    sin = x * (f32(1) - y * (f32(1 / 6) - y * (f32(1 / 120) - y * sin)))
    cos = f32(1 / 720) - y * (f32(1 / 40320) - y * f32(1 / 3628800))
    cos = f32(1) - y * (f32(1 / 2) - y * (f32(1 / 24) - y * cos))
    return cos * cos - sin * sin, f32(2) * sin * cos


@compiled(fastmath={"contract"})
def sum_paths(
    start: Ints,
    amplitude: Complexes,
    delay_s: Reals,
    toward: Reals,
    offsets_hz: Reals,
    taps: Reals,
    out: Reals,
) -> None:
    """Add each path's field to `out` [beam, link, UE antenna, prb x real or imaginary].

    `toward` [beam, real or imaginary, path] is the array's gain. `taps` is scratch.
    """
    for link in range(len(start) - 1):
        for path in range(start[link], start[link + 1]):
            for f in range(len(offsets_hz)):
                cos, sin = _phasor(-delay_s[path] * offsets_hz[f])
                taps[0, 2 * f], taps[0, 2 * f + 1] = cos, sin
                taps[1, 2 * f], taps[1, 2 * f + 1] = -sin, cos
            for beam in range(len(toward)):
                x, y = toward[beam, 0, path], toward[beam, 1, path]
                for antenna in range(len(amplitude)):
                    a = amplitude[antenna, path]
                    real, imag = a.real * x - a.imag * y, a.real * y + a.imag * x
                    for n in range(taps.shape[1]):
                        out[beam, link, antenna, n] += real * taps[0, n] + imag * taps[1, n]


@compiled(inline="always")
def _combine(taps: Reals, mix: Reals, paths: int, u: Reals) -> None:
    """u = the sum of mix x taps over the paths, at the norm 1."""
    for f in range(u.shape[1]):
        u[0, f] = u[1, f] = 0
    for p in range(paths):
        real, imag = mix[p, 0], mix[p, 1]
        for f in range(u.shape[1]):
            u[0, f] += real * taps[p, 0, f] - imag * taps[p, 1, f]
            u[1, f] += real * taps[p, 1, f] + imag * taps[p, 0, f]
    length = 1e-300
    for f in range(u.shape[1]):
        length += np.float64(u[0, f]) ** 2 + np.float64(u[1, f]) ** 2
    scale = f32(min(length**-0.5, 1e30))
    for f in range(u.shape[1]):
        u[0, f] *= scale
        u[1, f] *= scale


@compiled(inline="always")
def _project(taps: Reals, steering: Reals, paths: int, u: Reals, mix: Reals, v: Reals) -> float:
    """v = u^H H, and mix = u^H taps. It gives |v|^2."""
    for n in range(v.shape[1]):
        v[0, n] = v[1, n] = 0
    for p in range(paths):
        real = imag = f32(0)
        for f in range(u.shape[1]):
            real += u[0, f] * taps[p, 0, f] + u[1, f] * taps[p, 1, f]
            imag += u[0, f] * taps[p, 1, f] - u[1, f] * taps[p, 0, f]
        mix[p, 0], mix[p, 1] = real, imag
        for n in range(v.shape[1]):
            v[0, n] += real * steering[p, n]
            v[1, n] += imag * steering[p, n]
    power = f32(0)
    for n in range(v.shape[1]):
        power += v[0, n] * v[0, n] + v[1, n] * v[1, n]
    return power  # type: ignore[return-value]


@compiled(fastmath=True, error_model="numpy")
def peel_paths(
    start: Ints,
    amplitude: Complexes,
    delay_s: Reals,
    across: Reals,
    upward: Reals,
    offsets_hz: Reals,
    least: Reals,
    most: Ints,
    steering: Reals,
    taps: Reals,
    mix: Reals,
    u: Reals,
    v: Reals,
    ranks: Ints,
    found: Reals,
) -> None:
    """Take rows out of H = taps^T steering, link by link. From `steering` to `v` is scratch."""
    columns, rows, row = across.shape[1], upward.shape[1], 0
    for link in range(len(ranks)):
        first, paths = start[link], start[link + 1] - start[link]
        for p in range(paths):
            a, delay, vertical = amplitude[first + p], delay_s[first + p], upward[first + p]
            for f in range(len(offsets_hz)):
                cos, sin = _phasor(-delay * offsets_hz[f])
                taps[p, 0, f] = a.real * cos - a.imag * sin
                taps[p, 1, f] = a.real * sin + a.imag * cos
            for column in range(columns):
                factor, offset = across[first + p, column], np.uint64(column * rows)
                for r in range(np.uint64(rows)):
                    steering[p, offset + np.uint64(r)] = factor * vertical[r]
        while ranks[link] < most[link]:
            for p in range(paths):  # another antenna each time, as one may lie in a fade
                mix[p, 0], mix[p, 1] = steering[p, 37 * ranks[link] % v.shape[1]], steering[p, -1]
            power = 0.0
            for iteration in range(_ITERATIONS):
                for p in range(paths * (iteration > 0)):
                    real = imag = f32(0)
                    for n in range(v.shape[1]):
                        real += steering[p, n] * v[0, n]
                        imag -= steering[p, n] * v[1, n]
                    mix[p, 0], mix[p, 1] = real, imag
                _combine(taps, mix, paths, u)
                power = _project(taps, steering, paths, u, mix, v)
            if not power >= least[link]:
                break
            for p in range(paths):
                real, imag = mix[p, 0], mix[p, 1]
                for f in range(u.shape[1]):
                    taps[p, 0, f] -= real * u[0, f] - imag * u[1, f]
                    taps[p, 1, f] -= real * u[1, f] + imag * u[0, f]
            for n in range(v.shape[1]):
                found[row, 2 * n], found[row, 2 * n + 1] = v[0, n], v[1, n]
            ranks[link] += 1
            row += 1
