"""The paper's long-term beams from reduced CSI, which lacks the rows of pure sounding noise.

The module `residual` replaces that undrawn noise by a white level, a multiple of I in R_int, and by
a random scatter of each beam.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log, sqrt
from typing import NamedTuple, cast

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, ReducedVictims
from fiveshades.model.kernels import Whitener
from fiveshades.model.precoding.equations import regularization
from fiveshades.model.precoding.fixed_weights import within_precision
from fiveshades.model.precoding.interfaces import Allocation, Allocations, Beamformer, Beams, BsCsi
from fiveshades.model.precoding.residual import NoiseRows, residual_of, scattered
from fiveshades.model.radio import Network, RandomStream, generator, sound

_LEAST_WEIGHT = 1e-30  # stands for a weight of 0, since `Woodbury` divides by the weights
_FAINT = 0.2  # of the white level, below which a victim's row is left out
_FEW_ROWS = 4
_RUNG = 1.5  # the ratio between the white levels for which a whitener is made


class _RowSolver:
    """Solves against R_int = xi sum x x^H + level I + the weighted rows that are in use.

    The sum is over the victims that are always active. It is factorized once for each rung of a
    ladder of levels, which counts from `unit`. `rows` [row, antenna] are all that a step may use,
    and a row is used only while the level is below its `faint_from`.
    """

    def __init__(
        self,
        always_active: Sequence[ReducedVictims],
        xi: float,
        unit: float,
        rows: Complexes,
        faint_from: Reals,
    ) -> None:
        self._always_active = always_active
        self._xi = xi
        self._unit = unit
        self._rows = rows
        self._faint_from = faint_from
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
            may_be_used = self._faint_from > rung_level / _RUNG
            self._whitened[rung] = np.zeros_like(self._rows)
            self._whitened[rung][may_be_used] = whiteners[rung].whiten(self._rows[may_be_used])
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
        all_ranks = np.array(ranks.tolist() + [1] * ues)
        woodbury = Woodbury(None, rows[index], weight / rung_level, all_ranks)
        all_rows = np.ones((1, len(index)), dtype=bool)
        solved = woodbury.beams(all_rows, np.array([level / rung_level]))
        lengths = np.sqrt(np.vecdot(solved[:ues], solved[:ues]).real) + 1e-300
        # Give each beam the norm 1, and divide each probe's solution by its weight in `Woodbury`.
        solved *= (1 / np.concatenate([lengths, woodbury.weight[-ues:]]))[:, None]
        if whitener:
            solved = whitener.beams(solved).astype(complex)
        return solved[:ues], solved[ues:] / rung_level


class _Rows(NamedTuple):
    """All rows that a BS may solve with. Each field is [row]."""

    vectors: Complexes  # [row, antenna]
    owner: Ints  # among the operator's own UEs, followed by the scheduled foreign victims
    weight: Reals
    faint_from: Reals  # the white level from which it is left out


class _ForeignLoad(NamedTuple):
    """What the foreign victims add to the interference covariance of one allocation."""

    white: float  # on the diagonal
    noise: list[NoiseRows]  # that the reduced CSI has not drawn


@dataclass(frozen=True)
class ReducedLongTerm:
    """A `Precoder` that gives `long_term_beam` at equal power, from `ReducedVictims`."""

    mu: float
    xi: float
    keeps_weak_ues_whole: bool = True  # or else a served UE has only its strongest directions

    def __call__(self, network: Network, csi: BsCsi) -> Beamformer:
        mu = max(self.mu, _LEAST_WEIGHT)
        xi = max(self.xi, _LEAST_WEIGHT)
        own = cast(ReducedVictims, csi.own)
        if not self.keeps_weak_ues_whole:
            own = replace(own, pairs=_with_few_rows(own.pairs, csi.serves, network.prbs))
        return _ReducedBeamformer(network, replace(csi, own=own), mu, xi)


def _with_few_rows(pairs: Eigenpairs, serves: Bools, prbs: int) -> Eigenpairs:
    """Return the eigenpairs with only the strongest few of a served UE that has all its rows."""
    ranks = np.bincount(pairs.owner, minlength=pairs.victims)
    weak = np.flatnonzero(serves & (ranks == prbs) & (ranks > _FEW_ROWS))
    if not len(weak):
        return pairs
    rows = pairs.rows[np.isin(pairs.owner, weak)].reshape(len(weak), prbs, -1)
    _, mixes = np.linalg.eigh(rows @ rows.conj().mT)
    strongest = (mixes[..., : -_FEW_ROWS - 1 : -1].conj().mT @ rows).reshape(-1, rows.shape[2])
    owner = np.arange(len(weak)).repeat(_FEW_ROWS)
    return pairs.with_victims(weak, Eigenpairs(strongest, owner, len(weak)))


class _ReducedBeamformer:
    """The `Beamformer` of one BS with reduced CSI.

    Its solver's rows are the scheduled foreign victims', the other cells' UEs', the served UEs' and
    then their probes.
    """

    def __init__(self, network: Network, csi: BsCsi, mu: float, xi: float) -> None:
        self._network = network
        self._csi = csi
        self._mu = mu
        self._xi = xi
        own = cast(ReducedVictims, csi.own)
        self._foreign = cast(Sequence[ReducedVictims], csi.foreign)
        self._ranks = np.bincount(own.pairs.owner, minlength=own.pairs.victims)
        self._undrawn_rows = np.maximum(network.prbs * own.noisy_ues - self._ranks, 0)  # [ue]
        self._antennas = own.pairs.rows.shape[1]
        # This is the load of every allocation, unless some victims have a schedule.
        self._full_load = self._foreign_load(
            [np.ones(victims.pairs.victims, dtype=bool) for victims in self._foreign]
        )

        scheduled = [victims.pairs for victims in self._foreign if victims.scheduled]
        self._rows = self._solver_rows(scheduled, own.pairs)
        always_active = [victims for victims in self._foreign if not victims.scheduled]
        self._solver = _RowSolver(
            always_active, xi, network.sounding_variance, self._rows.vectors, self._rows.faint_from
        )

    def _solver_rows(self, scheduled: Sequence[Eigenpairs], own: Eigenpairs) -> _Rows:
        """Return the rows of the scheduled foreign victims, of the own UEs, and of the probes."""
        csi = self._csi
        # A probe is a row of white noise. The beam for it shows where a served UE's beam scatters.
        seed, sounding_step = csi.noise_seed
        served = np.flatnonzero(csi.serves)
        silence = np.zeros((len(served), self._antennas), np.complex64)
        probes = sound(silence, 1, generator(seed, RandomStream.SCATTER, csi.bs, sounding_step))

        is_served = csi.serves[own.owner]
        vectors = [own.rows[~is_served], own.rows[is_served], probes]
        owner = [own.owner[~is_served], own.owner[is_served], served]
        first_victim = own.victims
        for place, pairs in enumerate(scheduled):
            vectors.insert(place, pairs.rows)
            owner.insert(place, first_victim + pairs.owner)
            first_victim += pairs.victims
        weights = [*(self._xi for _ in scheduled), self._mu, self._mu, 0]
        weight = np.repeat(weights, list(map(len, vectors)))

        rows = np.concatenate(vectors)
        faint_from = weight * np.vecdot(rows, rows).real / _FAINT
        faint_from[len(rows) - is_served.sum() - len(probes) :] = np.inf
        return _Rows(rows, np.concatenate(owner), weight, faint_from)

    def _foreign_load(self, foreign_active: Sequence[Bools]) -> _ForeignLoad:
        """Return the white power and the undrawn noise of the active foreign victims."""
        network = self._network
        white = 0.0
        noise = []
        for victims, active in zip(self._foreign, foreign_active, strict=True):
            ues = float(victims.noisy_ues @ active)
            if victims.floor:
                white += self._xi * victims.floor * ues
            else:
                drawn = np.count_nonzero(active[victims.pairs.owner])
                undrawn = max(ues * network.prbs - int(drawn), 0)
                noise.append(NoiseRows(undrawn, self._xi * network.foreign_variance / network.prbs))
        return _ForeignLoad(white, noise)

    def _residual(self, served: Ints, nulled: Bools, foreign: _ForeignLoad) -> tuple[float, float]:
        """Return the white level of R_int, and the variance with which the beams scatter."""
        network = self._network
        # A beam does not null its own UE, so the mean over the served UEs is taken off.
        undrawn = self._undrawn_rows @ nulled - self._undrawn_rows[served].sum() / len(served)
        own_noise = NoiseRows(float(undrawn), self._mu * network.sounding_variance / network.prbs)
        lambda_ = regularization(
            network.noise_w, self._csi.power_w, len(served), network.regularization_scale
        )
        return residual_of(lambda_ + foreign.white, (own_noise, *foreign.noise), self._antennas)

    def _form(self, allocation: Allocation) -> Complexes:
        """Return one allocation's beams at equal power: [beam, 1, antenna]."""
        csi = self._csi
        served = allocation.served
        nulled = allocation.own_active & csi.spares
        by_group = zip(self._foreign, allocation.foreign_active, strict=True)
        scheduled = [active for victims, active in by_group if victims.scheduled]
        foreign = self._foreign_load(allocation.foreign_active) if scheduled else self._full_load
        level, scatter = self._residual(served, nulled, foreign)

        rows = self._rows
        is_active = np.concatenate([nulled, *scheduled])
        (index,) = np.nonzero(is_active[rows.owner] & (level < rows.faint_from))
        with within_precision(self._network, csi.bs):
            directions, probed = self._solver(index, rows.weight[index], self._ranks[served], level)
        return scattered(directions, probed, scatter)[:, None] / sqrt(len(directions))

    def __call__(self, allocations: Allocations) -> Beams:
        empty = np.zeros((0, 1, self._antennas), dtype=complex)
        vectors = np.concatenate([empty, *map(self._form, allocations.busy())])
        return Beams(allocations.transmissions, vectors)
