"""The paper's long-term beams from reduced CSI, which lacks the rows of pure sounding noise.

The module `residual` replaces that undrawn noise by a white level, a multiple of I in R_int, and by
a random scatter of each beam.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, sqrt
from typing import NamedTuple, cast

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import ReducedVictims
from fiveshades.model.kernels import Whitener
from fiveshades.model.precoding.equations import regularization
from fiveshades.model.precoding.fixed_weights import within_precision
from fiveshades.model.precoding.interfaces import Allocation, Allocations, Beamformer, Beams, BsCsi
from fiveshades.model.precoding.residual import NoiseRows, residual_of, scattered
from fiveshades.model.radio import Network, RandomStream, generator, sound

_LEAST_WEIGHT = 1e-30  # stands for a weight of 0, since `Woodbury` divides by the weights
_FAINT = 0.2  # of the white level, below which a victim's row is left out
_RUNG = 1.5  # the ratio between the white levels for which a whitener is made


class _RowSolver:
    """Solves against R_int = xi sum x x^H + level I + the weighted rows that are in use.

    The sum is over the victims that are always active. It is factorized once for each rung of a
    ladder of levels, which counts from `unit`. `rows` [row, antenna] are all that a step may use.
    """

    def __init__(
        self, always_active: Sequence[ReducedVictims], xi: float, unit: float, rows: Complexes
    ) -> None:
        self._always_active = always_active
        self._xi = xi
        self._unit = unit
        self._rows = rows
        self.row_power = np.vecdot(rows, rows).real
        self._whitened: dict[int, Complexes] = {}  # by rung

    def _at_rung(self, level: float) -> tuple[Whitener | None, Complexes, float]:
        """Return the whitener of the nearest rung, the whitened rows, and the rung's level."""
        if not self._always_active:
            return None, self._rows, level
        rung = round(log(level / self._unit, _RUNG))
        rung_level = self._unit * _RUNG**rung
        # The whiteners are cached on the first foreign group. All groups are renewed together, and
        # may outlast this solver, which is made anew with the BS's own CSI.
        whiteners = self._always_active[0].memo.setdefault(self._xi, {})
        if rung not in whiteners:
            weight = np.float32(sqrt(self._xi / rung_level))
            whiteners[rung] = Whitener(
                [victims.pairs.rows * weight for victims in self._always_active]
            )
        if rung not in self._whitened:
            self._whitened[rung] = whiteners[rung].whiten(self._rows)
        return whiteners[rung], self._whitened[rung], rung_level

    def __call__(
        self, index: Ints, weight: Reals, ranks: Ints, level: float
    ) -> tuple[Complexes, Complexes]:
        """Return each served UE's `long_term_beam`, and R_int^-1 z for its probe z: [ue, antenna].

        The rows `index` end with the served UEs', as many as `ranks` says, and then their probes.
        """
        from fiveshades.model.kernels.factoring import Woodbury

        whitener, rows, rung_level = self._at_rung(level)
        ues = len(ranks)
        woodbury = Woodbury(
            None, rows[index], weight / rung_level, np.append(ranks, np.ones(ues, int))
        )
        all_rows = np.ones((1, len(index)), dtype=bool)
        solved = woodbury.beams(all_rows, np.array([level / rung_level]))
        lengths = np.sqrt(np.vecdot(solved[:ues], solved[:ues]).real) + 1e-300
        # Give each beam the norm 1, and divide each probe's solution by its weight in `Woodbury`.
        solved *= (1 / np.concatenate([lengths, woodbury.weight[-ues:]]))[:, None]
        if whitener:
            solved = whitener.beams(solved).astype(complex)
        return solved[:ues], solved[ues:] / rung_level


class _ForeignLoad(NamedTuple):
    """What the foreign victims add to the interference covariance of one allocation."""

    active_rows: list[Bools]  # for each group that has a schedule
    white: float  # on the diagonal
    noise: list[NoiseRows]  # that the reduced CSI has not drawn


@dataclass(frozen=True)
class ReducedLongTerm:
    """A `Precoder` that gives `long_term_beam` at equal power, from `ReducedVictims`."""

    mu: float
    xi: float

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        mu = max(self.mu, _LEAST_WEIGHT)
        xi = max(self.xi, _LEAST_WEIGHT)
        return _ReducedBeamformer(network, csi, mu, xi)


class _ReducedBeamformer:
    """The `Beamformer` of one BS with reduced CSI.

    Its solver's rows are the scheduled foreign victims', its operator's UEs', and then the probes.
    """

    def __init__(self, network: Network, csi: BsCsi, mu: float, xi: float) -> None:
        self._network = network
        self._csi = csi
        self._mu = mu
        self._xi = xi
        self._own = cast(ReducedVictims, csi.own).pairs
        self._own_noisy_ues = cast(ReducedVictims, csi.own).noisy_ues
        self._foreign = cast(Sequence[ReducedVictims], csi.foreign)
        self._ranks = np.bincount(self._own.owner, minlength=self._own.victims)

        # A probe is a row of white noise. The beam for it shows where a served UE's beam scatters.
        seed, sounding_step = csi.noise_seed
        silence = np.zeros((csi.serves.sum(), self._own.rows.shape[1]), np.complex64)
        probes = sound(silence, 1, generator(seed, RandomStream.SCATTER, csi.bs, sounding_step))
        scheduled = [victims.pairs.rows for victims in self._foreign if victims.scheduled]
        always_active = [victims for victims in self._foreign if not victims.scheduled]
        rows = np.concatenate([*scheduled, self._own.rows, probes])
        self._solver = _RowSolver(always_active, xi, network.sounding_variance, rows)

    def _foreign_load(self, allocation: Allocation) -> _ForeignLoad:
        """Return the rows, white power and undrawn noise of an allocation's foreign victims."""
        network = self._network
        active_rows = []
        white = 0.0
        noise = []
        for victims, active in zip(self._foreign, allocation.foreign_active, strict=True):
            rows = active[victims.pairs.owner]
            ues = float(victims.noisy_ues @ active)
            if victims.scheduled:
                active_rows.append(rows)
            if victims.floor:
                white += self._xi * victims.floor * ues
            else:
                undrawn = max(ues * network.prbs - rows.sum(), 0)
                noise.append(NoiseRows(undrawn, self._xi * network.foreign_variance / network.prbs))
        return _ForeignLoad(active_rows, white, noise)

    def _residual(self, served: Bools, nulled: Bools, foreign: _ForeignLoad) -> tuple[float, float]:
        """Return the white level of R_int, and the variance with which the beams scatter."""
        network = self._network
        streams = int(served.sum())
        # Count the undrawn rows of the nulled UEs. A beam does not null its own UE, so the mean
        # over the served UEs is taken off.
        undrawn_rows = np.maximum(network.prbs * self._own_noisy_ues - self._ranks, 0)
        undrawn = float(undrawn_rows @ (nulled - served / streams))
        own_noise = NoiseRows(undrawn, self._mu * network.sounding_variance / network.prbs)
        lambda_ = regularization(
            network.noise_w, self._csi.power_w, streams, network.regularization_scale
        )
        antennas = network.antennas_at(self._csi.bs)
        return residual_of(lambda_ + foreign.white, [own_noise, *foreign.noise], antennas)

    def _rows_in_use(
        self, served: Bools, nulled: Bools, foreign: _ForeignLoad, level: float
    ) -> tuple[Ints, Reals]:
        """Return the solver's rows of the victims, the served UEs and the probes, with weights."""
        owner = self._own.owner
        first_own = sum(map(len, foreign.active_rows))
        victims = np.flatnonzero(np.concatenate([*foreign.active_rows, (nulled & ~served)[owner]]))
        weight = np.where(victims < first_own, self._xi, self._mu)
        is_felt = weight * self._solver.row_power[victims] > _FAINT * level
        wanted = first_own + np.flatnonzero(served[owner])
        probes = first_own + len(owner) + np.flatnonzero(served[self._csi.serves])
        index = np.concatenate([victims[is_felt], wanted, probes])
        weights = [weight[is_felt], np.full(len(wanted), self._mu), np.zeros(len(probes))]
        return index, np.concatenate(weights)

    def _form(self, allocation: Allocation) -> Complexes:
        """Return one allocation's beams at equal power: [beam, 1, antenna]."""
        csi = self._csi
        served = allocation.own_active & csi.serves
        nulled = allocation.own_active & csi.spares
        foreign = self._foreign_load(allocation)
        level, scatter = self._residual(served, nulled, foreign)
        index, weight = self._rows_in_use(served, nulled, foreign, level)
        with within_precision(self._network, csi.bs):
            directions, probed = self._solver(index, weight, self._ranks[served], level)
        return scattered(directions, probed, scatter)[:, None] / sqrt(len(directions))

    def __call__(self, allocations: Allocations) -> Beams:
        empty = np.zeros((0, 1, self._own.rows.shape[1]), dtype=complex)
        vectors = np.concatenate([empty, *map(self._form, allocations.busy())])
        return Beams(allocations.transmissions, vectors)
