"""A rival's estimates of where another operator's UEs are, from the covariances at its own BSs.

A direction at a panel is a cell of a fine grid, over the phase from chain to chain across the
columns and along them. Every estimator chooses among candidate points, such as a city's streets.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy
from scipy.sparse import csr_array

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.radio import Panel, path_amplitudes, unit_vectors
from fiveshades.oracle import Pool
from fiveshades.scenario import Station

_OVERSAMPLING = 8  # of the grid of directions
_WALL_LOSSES_DB = range(0, 50, 7)  # that a fingerprint is tried with
_LIKELIHOOD_STEPS = 30
_SAME_UE_M = 8.0  # candidates so near a guess count as the same UE
_BLOCKED = 0.03  # the share of a site's peak that is taken to lie along a blocked line of sight


@dataclass(frozen=True)
class Received:
    """One operator's covariances at a BS: for each victim, `floor` I plus x x^H of its rows x."""

    rows: Complexes  # [victim, rank, antenna]
    floor: float
    noise: float  # all that a covariance has on its diagonal if there is no UE, with the floor

    def summed(self) -> Complexes:
        """Return the one covariance of a message that is a sum over UEs, over its noise."""
        (rows,) = self.rows.astype(complex)
        return (rows.T @ rows.conj() + self.floor * np.eye(rows.shape[1])) / self.noise


@dataclass(frozen=True)
class Candidates:
    """The points on which an operator's UEs may be, with the cell of each point and of each UE."""

    points_m: Reals  # [candidate, xyz]
    point_cell: Ints  # [candidate]
    ue_cell: Ints  # [ue]: an operator lists its UEs cell by cell, so the cells' loads tell this

    def best_of_each(self, score: Reals) -> Reals:
        """Return each UE's point [ue, xy]: that of its cell with the best score [ue, candidate]."""
        in_cell = self.ue_cell[:, None] == self.point_cell
        return self.points_m[np.where(in_cell, score, -np.inf).argmax(axis=1), :2]

    def peaks(self, score: Reals) -> Reals:
        """Return a point [ue, xy] for each UE of each cell: the best by one score [candidate].

        Points near a chosen one probably stand for the same UE, so they come after all others.
        """
        xy_m = self.points_m[:, :2]
        score = score.copy()
        demotion = np.ptp(score) + 1
        chosen = []
        for cell in self.ue_cell:
            best = np.where(self.point_cell == cell, score, -np.inf).argmax()
            score[np.linalg.norm(xy_m - xy_m[best], axis=1) <= _SAME_UE_M] -= demotion
            chosen.append(best)
        return xy_m[chosen]


class Directions:
    """The grid of directions at a panel with one polarization. Each has a steering vector a."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self.sides = panel.shape[1:]
        self.shape = tuple(_OVERSAMPLING * side for side in self.sides)
        self.size = int(np.prod(self.shape))
        chains = np.indices(self.sides).reshape(2, -1)
        lags = chains[:, :, None] - chains[:, None, :]
        self._cell_of_lag = np.ravel_multi_index(tuple(lags), self.shape, mode="wrap")

    def places(self, toward: Reals) -> Reals:
        """Return where unit vectors [direction, xyz] lie on the grid: [direction, side]."""
        leftward, upward = self._panel.phase_steps(toward @ self._panel.axes.T).T
        return np.column_stack([leftward, -upward]) / 2 * self.shape  # rows are counted downward

    def cells(self, places: Ints) -> Ints:
        """Return the indices of the cells at some whole places."""
        return np.ravel_multi_index(tuple(places.T), self.shape, mode="wrap")

    def covariance(self, power: Reals) -> Complexes:
        """Return the sum of power a a^H over all directions."""
        by_lag = scipy.fft.ifft2(power.reshape(self.shape), norm="forward")
        return by_lag.ravel()[self._cell_of_lag]

    def spectrum(self, matrix: Complexes) -> Reals:
        """Return a^H M a of a Hermitian matrix M in each direction."""
        cells = self._cell_of_lag.ravel()
        real = np.bincount(cells, matrix.real.ravel(), self.size)
        imaginary = np.bincount(cells, matrix.imag.ravel(), self.size)
        return scipy.fft.fft2((real + 1j * imaginary).reshape(self.shape)).real.ravel()

    def beam_gains(self) -> Reals:
        """Return the gain of each orthogonal DFT beam toward each direction: [direction, beam]."""
        by_side = []
        for side, cells in zip(self.sides, self.shape, strict=True):
            steering = np.exp(2j * np.pi * np.outer(np.arange(cells), np.arange(side)) / cells)
            by_side.append(np.abs(scipy.fft.fft(steering, norm="ortho")) ** 2)
        return np.kron(*by_side).astype(np.float32)


def twin_of(pool: Pool, station: Station, points: Ints) -> csr_array:
    """Return the power of a BS's traced paths to some points, by direction: [point, direction].

    It has no phases, which no twin of a real city could know.
    """
    directions = Directions(station.panel)
    links = pool.masts[station.position_m].at(points)
    paths = links.paths
    power = np.abs(path_amplitudes(paths, station.panel)).astype(float) ** 2
    point = np.repeat(np.arange(len(points)), np.diff(links.start))
    places = directions.places(unit_vectors(paths.zenith_rad, paths.azimuth_rad)[0])
    twin = csr_array((len(points), directions.size))
    for corner in product((0, 1), repeat=2):  # each path is spread over the four nearest cells
        whole = np.floor(places).astype(int) + corner
        share = (1 - np.abs(places - whole)).prod(axis=1)
        twin += csr_array((power * share, (point, directions.cells(whole))), twin.shape)
    return twin


def _beam_powers(received: Received, sides: Sequence[int], grid: Sequence[int]) -> Reals:
    """Return each victim's power in a grid of DFT beams, over the noise: [victim, column, row]."""
    powers = []
    for rows in received.rows:
        beams = scipy.fft.fft2(rows[rows.any(axis=1)].reshape(-1, *sides), grid)
        powers.append((np.abs(beams) ** 2).sum(axis=0) / rows.shape[1] + received.floor)
    return np.array(powers) / received.noise


def match_fingerprints(
    stations: Sequence[Station],
    twins: Sequence[csr_array],
    received: Sequence[Received],
    candidates: Candidates,
) -> Reals:
    """Return the point [ue, xy] of each UE, from a covariance of its own at each BS.

    It is the one whose powers in all DFT beams of all BSs are nearest in dB, behind some wall.
    """
    measured = []
    expected = []
    for station, twin, message in zip(stations, twins, received, strict=True):
        directions = Directions(station.panel)
        powers = _beam_powers(message, directions.sides, directions.sides)
        measured.append(np.log(powers.reshape(len(powers), -1).clip(1), dtype=np.float32))
        expected.append((twin / message.noise).astype(np.float32) @ directions.beam_gains())
    levels = np.hstack(measured)
    outdoors = np.hstack(expected)
    misfit = np.full((len(levels), len(outdoors)), np.inf)
    for loss_db in _WALL_LOSSES_DB:
        fingerprints = np.log1p(outdoors * np.float32(10 ** (-loss_db / 10)))
        # This is the squared distance, less a term that is the same for all candidates.
        distance = np.vecdot(fingerprints, fingerprints) - 2 * levels @ fingerprints.T
        np.minimum(misfit, distance, out=misfit)
    return candidates.best_of_each(-misfit)


def unmix_sums(
    stations: Sequence[Station],
    twins: Sequence[csr_array],
    received: Sequence[Received],
    candidates: Candidates,
) -> Reals:
    """Return the points [ue, xy] that best explain one summed covariance R at each BS.

    Each candidate p has one unknown weight g_p for all BSs, which also takes up its wall and any
    price. With S = I + sum_p g_p R_p, multiplicative steps lower the Gaussian negative log
    likelihood, which is the sum over the BSs of ln det S + tr(S^-1 R).
    """
    grids = [Directions(station.panel) for station in stations]
    sums = [message.summed() for message in received]
    scaled = [twin / message.noise for twin, message in zip(twins, received, strict=True)]
    points = len(candidates.points_m)
    weight = np.full(points, len(candidates.ue_cell) / points)
    for _ in range(_LIKELIHOOD_STEPS):
        measured = np.zeros(len(weight))  # tr(S^-1 R S^-1 R_p)
        expected = np.zeros(len(weight))  # tr(S^-1 R_p)
        for grid, twin, summed in zip(grids, scaled, sums, strict=True):
            inverse = np.linalg.inv(np.eye(len(summed)) + grid.covariance(weight @ twin))
            measured += twin @ grid.spectrum(inverse @ summed @ inverse).clip(0)
            expected += twin @ grid.spectrum(inverse).clip(0)
        dimensions = weight * expected  # how many of the arrays' dimensions a candidate explains
        weight *= measured / np.maximum(expected, 1e-300)
    return candidates.peaks(dimensions)


def _along_lines_of_sight(
    stations: Sequence[Station], spectra: Sequence[Reals], points_m: Reals
) -> Reals:
    """Return how well spectra [victim, column, row] fit each point's bearings: [victim, point].

    At each site, the sector that faces a point gives its power in that direction, over the site's
    peak. The azimuth also counts alone, since a path over a roof keeps only that.
    """
    score = np.zeros((len(spectra[0]), len(points_m)))
    for site_m in {station.position_m for station in stations}:
        sectors = [bs for bs, station in enumerate(stations) if station.position_m == site_m]
        toward = points_m - site_m
        toward /= np.linalg.norm(toward, axis=1, keepdims=True)
        facing = np.argmax([toward @ stations[bs].panel.axes[0] for bs in sectors], axis=0)
        peak = np.max([spectra[bs].max(axis=(1, 2)) for bs in sectors], axis=0)
        for sector, bs in enumerate(sectors):
            directions = Directions(stations[bs].panel)
            places = directions.places(toward[facing == sector]).round().astype(int)
            column, row = (places % directions.shape).T
            relative = spectra[bs] / peak[:, None, None]
            for power in (relative[:, column, row], relative.max(axis=2)[:, column]):
                score[:, facing == sector] += np.log(_BLOCKED + power)
    return score


def triangulate(
    stations: Sequence[Station], received: Sequence[Received], candidates: Candidates
) -> Reals:
    """Return the points [ue, xy] on which most bearings meet. This needs no twin of the city."""
    grids = [Directions(station.panel) for station in stations]
    at_bs = list(zip(grids, received, strict=True))
    points_m = candidates.points_m
    if len(received[0].rows) > 1:
        spectra = [_beam_powers(message, grid.sides, grid.shape) for grid, message in at_bs]
        return candidates.best_of_each(_along_lines_of_sight(stations, spectra, points_m))

    # In a sum, strong UEs would hide the others. So this takes Capon's spectrum, in logarithms.
    spectra = []
    for grid, message in at_bs:
        capon = 1 / grid.spectrum(np.linalg.inv(message.summed()))
        spectra.append(np.log(capon / capon.min()).reshape(1, *grid.shape))
    (score,) = _along_lines_of_sight(stations, spectra, points_m)
    return candidates.peaks(score)


def matched_errors_m(guessed_xy_m: Reals, true_xy_m: Reals) -> Reals:
    """Return each UE's distance from its guess, when guesses and UEs are matched one to one.

    The matching has the least sum of the distances' roots, so that a miss displaces no hit.
    """
    distance_m = scipy.spatial.distance.cdist(true_xy_m, guessed_xy_m)
    return distance_m[scipy.optimize.linear_sum_assignment(np.sqrt(distance_m))]
