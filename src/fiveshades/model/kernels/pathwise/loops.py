"""The loops of `links`. Complex vectors are a real and an imaginary plane, which vectorize."""

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.kernels.compiling import compiled

_ITERATIONS = 2
f32 = np.float32


@compiled(inline="always")
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Return the cosine and sine of 2 pi turns to 1e-6, by Taylor's series of half the angle.

    The C library's functions would keep the loops scalar.
    """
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
    array_gain: Reals,
    offsets_hz: Reals,
    taps: Reals,
    out: Reals,
) -> None:
    """Add each path's field to `out` [beam, link, UE antenna, prb x real or imaginary].

    `array_gain` [beam, real or imaginary, path] is each beam's field along each path. `taps` is
    scratch for a path's phasors on all PRBs, and for j times those.
    """
    for link in range(len(start) - 1):
        for path in range(start[link], start[link + 1]):
            for f in range(len(offsets_hz)):
                cos, sin = _phasor(-delay_s[path] * offsets_hz[f])
                taps[0, 2 * f] = cos
                taps[0, 2 * f + 1] = sin
                taps[1, 2 * f] = -sin
                taps[1, 2 * f + 1] = cos
            for beam in range(len(array_gain)):
                gain_real = array_gain[beam, 0, path]
                gain_imag = array_gain[beam, 1, path]
                for antenna in range(len(amplitude)):
                    a = amplitude[antenna, path]
                    real = a.real * gain_real - a.imag * gain_imag
                    imag = a.real * gain_imag + a.imag * gain_real
                    for n in range(taps.shape[1]):
                        out[beam, link, antenna, n] += real * taps[0, n] + imag * taps[1, n]


@compiled(inline="always")
def _combine(taps: Reals, mix: Reals, paths: int, u: Reals) -> None:
    """Set u to the sum over the paths of mix x taps, scaled to the norm 1."""
    for f in range(u.shape[1]):
        u[0, f] = u[1, f] = 0
    for p in range(paths):
        real = mix[p, 0]
        imag = mix[p, 1]
        for f in range(u.shape[1]):
            u[0, f] += real * taps[p, 0, f] - imag * taps[p, 1, f]
            u[1, f] += real * taps[p, 1, f] + imag * taps[p, 0, f]
    power = 1e-300
    for f in range(u.shape[1]):
        power += np.float64(u[0, f]) ** 2 + np.float64(u[1, f]) ** 2
    scale = f32(min(power**-0.5, 1e30))
    for f in range(u.shape[1]):
        u[0, f] *= scale
        u[1, f] *= scale


@compiled(inline="always")
def _project(taps: Reals, steering: Reals, paths: int, u: Reals, mix: Reals, v: Reals) -> float:
    """Set v to u^H H and mix to u^H taps, and return |v|^2."""
    for n in range(v.shape[1]):
        v[0, n] = v[1, n] = 0
    for p in range(paths):
        real = imag = f32(0)
        for f in range(u.shape[1]):
            real += u[0, f] * taps[p, 0, f] + u[1, f] * taps[p, 1, f]
            imag += u[0, f] * taps[p, 1, f] - u[1, f] * taps[p, 0, f]
        mix[p, 0] = real
        mix[p, 1] = imag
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
    first_prb: Ints,
    least_power: Reals,
    most_rank: Ints,
    steering: Reals,
    taps: Reals,
    mix: Reals,
    u: Reals,
    v: Reals,
    ranks: Ints,
    found: Reals,
) -> None:
    """Take rows out of each link's channel H = taps^T steering, as `rows_of` describes.

    `amplitude` is [UE antenna, path], and each of those antennas sounds from its `first_prb` on.
    `across` [path, column] and `upward` [path, row] are the factors of the real steering vectors.
    The arguments from `steering` to `v` are scratch. The rows go to `found` [row, antenna x real or
    imaginary], and their number to `ranks` [link].
    """
    columns = across.shape[1]
    rows = upward.shape[1]
    row = 0
    for link in range(len(ranks)):
        first = start[link]
        paths = start[link + 1] - start[link]

        # Write each path's taps and steering vector.
        for p in range(paths):
            delay = delay_s[first + p]
            vertical = upward[first + p]
            for ue_antenna in range(len(amplitude)):
                a = amplitude[ue_antenna, first + p]
                for f in range(first_prb[ue_antenna], first_prb[ue_antenna + 1]):
                    cos, sin = _phasor(-delay * offsets_hz[f])
                    taps[p, 0, f] = a.real * cos - a.imag * sin
                    taps[p, 1, f] = a.real * sin + a.imag * cos
            for column in range(columns):
                factor = across[first + p, column]
                offset = np.uint64(column * rows)
                for r in range(np.uint64(rows)):
                    steering[p, offset + np.uint64(r)] = factor * vertical[r]

        while ranks[link] < most_rank[link]:
            # Start the power iteration from another antenna each time, as one may lie in a fade.
            for p in range(paths):
                mix[p, 0] = steering[p, 37 * ranks[link] % v.shape[1]]
                mix[p, 1] = steering[p, -1]
            power = 0.0
            for iteration in range(_ITERATIONS):
                for p in range(paths if iteration > 0 else 0):  # go on from the last v
                    real = imag = f32(0)
                    for n in range(v.shape[1]):
                        real += steering[p, n] * v[0, n]
                        imag -= steering[p, n] * v[1, n]
                    mix[p, 0] = real
                    mix[p, 1] = imag
                _combine(taps, mix, paths, u)
                power = _project(taps, steering, paths, u, mix, v)
            if not power >= least_power[link]:  # which also stops at NaN
                break

            # Take u v^T out of the channel, and keep v.
            for p in range(paths):
                real = mix[p, 0]
                imag = mix[p, 1]
                for f in range(u.shape[1]):
                    taps[p, 0, f] -= real * u[0, f] - imag * u[1, f]
                    taps[p, 1, f] -= real * u[1, f] + imag * u[0, f]
            for n in range(v.shape[1]):
                found[row, 2 * n] = v[0, n]
                found[row, 2 * n + 1] = v[1, n]
            ranks[link] += 1
            row += 1
