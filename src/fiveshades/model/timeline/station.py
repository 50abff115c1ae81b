"""One BS's long-term beams, for the UEs that are active in one step."""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, without_padding
from fiveshades.model.kernels import (
    factorize,
    norms,
    outer_sum,
    packed_diagonal,
    packed_size,
    solve,
)
from fiveshades.model.precoding import FastLongTerm, regularization, within_precision
from fiveshades.model.radio import Stream, generator, sound
from fiveshades.model.sharing import Disclosure
from fiveshades.model.timeline.ports import Command, Setup, Streams, Told
from fiveshades.model.timeline.rest import rest_of

_RUNG = 1.5  # between the levels at which the victims that are always active are factorized
_LEAST_WEIGHT = 1e-30
_FAINT = 0.2  # of the level, below which a victim's row is left out
_MOST_SCATTER = 0.9  # of a beam's power


class _Group(NamedTuple):
    """One foreign operator's victims."""

    pairs: Eigenpairs
    ues: Reals  # [victim]: of how many UEs' soundings it has the noise
    floor: float  # of each victim, if that noise came as white
    is_scheduled: bool


class Station:
    """It keeps what its RIC last gave it."""

    def __init__(self, setup: Setup, bs: int) -> None:
        self._setup, self._network, self._bs = setup, setup.network, bs
        self._own: Eigenpairs | None = None
        self._foreign: list[_Group] = []
        self._rows = np.zeros((0, 0), np.complex64)  # the scheduled foreign ones, own, probes
        self._sum: Complexes | None = None  # packed, of the victims that are always active
        self._factors: dict[int, Complexes] = {}  # by rung
        self._whitened: dict[int, Complexes] = {}  # `_rows`, by rung

    def _group(self, told: Told) -> _Group:
        victims = Disclosure(told.covariances).victims(self._network, self._bs)
        pairs = victims.sketch.pairs if victims.sketch else without_padding(victims.factors)
        weight = np.ones(pairs.victims) if told.activity is None else told.activity
        ues = weight * (1 if victims.floor else told.ues / pairs.victims)
        return _Group(pairs.weighted(weight), ues, victims.floor, told.is_scheduled)

    def _learn(self, command: Command) -> None:
        if command.foreign is not None:
            self._foreign, self._sum, self._factors = (
                list(map(self._group, command.foreign)),
                None,
                {},
            )
            if always := [group.pairs.rows for group in self._foreign if not group.is_scheduled]:
                self._sum = np.zeros(packed_size(always[0].shape[1]), dtype=complex)
                if len(rows := np.concatenate(always, dtype=complex)):
                    outer_sum(rows, self._sum)
        if command.foreign is not None or command.own is not None:
            self._own, self._whitened = command.own or self._own, {}
            assert self._own
            # A probe is a row of white noise. The beam for it shows where a served UE's scatters.
            sounded = self._setup.clocks.sounded(command.order.step)
            rng = generator(self._setup.seed, Stream.SCATTER, self._bs, sounded)
            none = np.zeros((command.serves.sum(), self._own.rows.shape[1]), np.complex64)
            scheduled = (group.pairs.rows for group in self._foreign if group.is_scheduled)
            self._rows = np.concatenate([*scheduled, self._own.rows, sound(none, 1, rng)])
            self._power = np.vecdot(self._rows, self._rows).real

    def transmit(self, command: Command) -> Streams:
        """The paper's beams at equal power, with the sounding noise's rest as `rest_of` has it."""
        self._learn(command)
        network, own = self._network, self._own
        parts = self._setup.method(command.order.policy).parts[network.operator[self._bs]]
        assert own
        assert isinstance(parts.precoder, FastLongTerm)
        mu, xi = (max(w, _LEAST_WEIGHT) for w in (parts.precoder.mu, parts.precoder.xi))
        served, power_w = command.active & command.serves, parts.power_w[self._bs]
        nulled = command.active if parts.spares_other_cells else served
        streams = int(served.sum())
        lambda_ = regularization(network.noise_w, power_w, streams, network.regularization_scale)

        # A UE's own noise is not among its victims'.
        free = network.prbs - np.bincount(own.owner, minlength=own.victims)
        noise = [
            (
                float(free @ (nulled - served / streams)),
                mu * network.sounding_variance / network.prbs,
            )
        ]
        white, used = self._foreign_part(command.foreign_active, xi, noise)
        level, scatter = rest_of(lambda_ + white, noise, network.antennas_at(self._bs))
        first = sum(map(len, used))
        victims = np.flatnonzero(np.concatenate([*used, (nulled & ~served)[own.owner]]))
        wanted = np.flatnonzero(served[own.owner])
        probes = first + len(own.owner) + np.flatnonzero(served[command.serves])
        victims = victims[np.where(victims < first, xi, mu) * self._power[victims] > _FAINT * level]
        index = np.concatenate([victims, first + wanted, probes])
        weight = np.where(index < first, xi, np.where(index < probes[0], mu, 0))
        ranks = np.append(np.bincount(own.owner[wanted])[np.flatnonzero(served)], [1] * streams)
        with within_precision(network, self._bs):
            solved = self._solve(index, weight, ranks, level, xi)

        stray = sqrt(scatter) * solved[streams:]
        share = np.minimum(norms(stray) ** 2 * bool(scatter), _MOST_SCATTER)
        beams = solved[:streams] * (np.sqrt(1 - share) / norms(solved[:streams]))
        beams += stray * (np.sqrt(share) / norms(stray))
        beams = (beams * (sqrt(power_w / streams / network.noise_w) / norms(beams))).astype(
            np.complex64
        )
        stream = np.repeat(np.arange(streams), ranks[:streams])
        gains = np.abs(np.vecdot(own.rows[wanted], beams[stream])) ** 2
        return Streams(
            self._bs, np.flatnonzero(served), beams, np.bincount(stream, gains).astype(float)
        )

    def _foreign_part(
        self, actives: Sequence[Bools], xi: float, noise: list[tuple[float, float]]
    ) -> tuple[float, list[Bools]]:
        """The white part, and each scheduled group's rows in use. It adds to `noise`."""
        network, white, used, given = self._network, 0.0, [], iter(actives)
        for group in self._foreign:
            active = next(given) if group.is_scheduled else np.ones(len(group.ues), dtype=bool)
            rows, ues = active[group.pairs.owner], float(group.ues @ active)
            used += [rows] * group.is_scheduled
            white += xi * group.floor * ues
            if not group.floor:
                count = max(ues * network.prbs - rows.sum(), 0)
                noise.append((count, xi * network.foreign_variance / network.prbs))
        return white, used

    def _solve(self, index: Ints, weight: Reals, ranks: Ints, level: float, xi: float) -> Complexes:
        """The served UEs' directions, and then R_int^-1 z for their probes z: [2 x ue, antenna]."""
        from fiveshades.model.kernels.factoring import Woodbury

        factor, scale = None, 1.0
        if self._sum is None:
            rows = self._rows[index] / np.float64(sqrt(level))
        else:
            rung = round(log(level / self._network.sounding_variance, _RUNG))
            its_level = self._network.sounding_variance * _RUNG**rung
            if rung not in self._factors:
                matrix = self._factors[rung] = xi * self._sum
                matrix[packed_diagonal(antennas := self._rows.shape[1])] += its_level
                factorize(matrix, antennas)
            if rung not in self._whitened:
                self._whitened[rung] = self._rows.astype(complex)
                solve(self._factors[rung], self._whitened[rung])
            factor, rows, scale = (
                self._factors[rung],
                self._whitened[rung][index],
                level / its_level,
            )
        woodbury = Woodbury(None, rows, weight, ranks)
        solved = woodbury.beams(np.ones((1, len(index)), dtype=bool), np.array([scale]))
        solved[len(ranks) // 2 :] /= woodbury.weight[-(len(ranks) // 2) :, None]
        if factor is None:
            return np.asarray(solved / sqrt(level))
        solve(factor, solved, adjoint=True)
        return solved
