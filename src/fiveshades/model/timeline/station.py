"""One BS's long-term beams, for the UEs that are active in one step."""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Complexes, Reals
from fiveshades.model.estimation import Eigenpairs, without_padding
from fiveshades.model.incumbents import IncumbentProtection, ProtectionAction, moment_at
from fiveshades.model.precoding import FastLongTerm, Protecting, regularization, within_precision
from fiveshades.model.radio import Stream, generator, sound
from fiveshades.model.sharing import Disclosure, Terms
from fiveshades.model.timeline.ports import ControlRequest, ForeignCsi, Setup, Streams
from fiveshades.model.timeline.rest import rest_of, scattered
from fiveshades.model.timeline.solving import Solver

_LEAST_WEIGHT = 1e-30
_FAINT = 0.2  # of the level, below which a victim's row is left out


class _Group(NamedTuple):
    """One foreign operator's victims."""

    pairs: Eigenpairs
    ues: Reals  # [victim]: of how many UEs' soundings it has the noise
    floor: float  # of each victim, if that noise came as white
    is_scheduled: bool


class _Foreign(NamedTuple):
    """What foreign victims add to the interference covariance in one step."""

    used: list[Bools]  # for each scheduled group, its rows
    white: float
    noise: list[tuple[float, float]]  # as `rest_of` takes it


class Station:
    """It keeps what its RIC last gave it. The first command must have everything."""

    _own: Eigenpairs
    _groups: list[_Group]
    _guard: IncumbentProtection
    _solver: Solver  # its rows are the scheduled foreign ones, the own ones, and the probes

    def __init__(self, setup: Setup, bs: int) -> None:
        self._setup, self._network, self._bs = setup, setup.network, bs

    def _group(self, told: ForeignCsi) -> _Group:
        victims = Disclosure(told.covariances).victims(self._network, self._bs)
        pairs = victims.sketch.pairs if victims.sketch else without_padding(victims.factors)
        weight = np.ones(pairs.victims) if told.activity is None else told.activity
        ues = weight * (1 if victims.floor else told.ues / pairs.victims)
        pairs = pairs if told.activity is None else pairs.weighted(weight)
        return _Group(pairs, ues, victims.floor, told.is_scheduled)

    def _learn(self, command: ControlRequest, xi: float) -> None:
        if command.foreign is not None:
            self._groups = list(map(self._group, command.foreign))
            always = [group.pairs.rows for group in self._groups if not group.is_scheduled]
            self._solver = Solver(always, xi, self._network.sounding_variance)
        if command.own is not None:
            self._own = command.own
        if command.foreign is not None or command.own is not None:
            # A probe is a row of white noise. The beam for it shows where a served UE's scatters.
            sounded = self._setup.clocks.sounded(command.order.step)
            rng = generator(self._setup.seed, Stream.SCATTER, self._bs, sounded)
            none = np.zeros((command.serves.sum(), self._own.rows.shape[1]), np.complex64)
            scheduled = (group.pairs.rows for group in self._groups if group.is_scheduled)
            self._solver.hold(np.concatenate([*scheduled, self._own.rows, sound(none, 1, rng)]))

    def _foreign(self, actives: Sequence[Bools], xi: float) -> _Foreign:
        network, given = self._network, iter(actives)
        used, white, noise = list[Bools](), 0.0, []
        for group in self._groups:
            active = next(given) if group.is_scheduled else np.ones(len(group.ues), dtype=bool)
            rows, ues = active[group.pairs.owner], float(group.ues @ active)
            used += [rows] * group.is_scheduled
            white += xi * group.floor * ues
            if not group.floor:
                count = max(ues * network.prbs - rows.sum(), 0)
                noise.append((count, xi * network.foreign_variance / network.prbs))
        return _Foreign(used, white, noise)

    def _guarded(
        self, command: ControlRequest, terms: Terms, beams: Complexes
    ) -> tuple[Complexes, ProtectionAction]:
        """Protect the incumbents from beams [stream, antenna] of norm 1, at the same scale."""
        network, bs, streams = self._network, self._bs, len(beams)
        if command.duty:
            band = terms.band(int(network.operator[bs]))
            self._guard = IncumbentProtection(network, band, bs, terms.power_w(bs), command.duty)
        if command.foreign is not None or command.own is not None:
            ues = self._own.victims + sum(group.ues.sum() for group in self._groups)
            rows = [self._own.rows, *(group.pairs.rows for group in self._groups)]
            self._guard.learn(rows, ues * network.sounding_variance)
        moment = moment_at(command.order.step, network.moments)
        guarded, kept = self._guard(beams[:, None] / sqrt(streams), moment)
        return guarded * sqrt(streams), self._guard.restraint(np.tile(kept, (streams, 1)))

    def transmit(self, command: ControlRequest) -> Streams:
        """The paper's beams at equal power, with the sounding noise's rest as `rest_of` has it."""
        network, bs = self._network, self._bs
        method = self._setup.method(command.order.policy)
        parts = method.parts[network.operator[bs]]
        precoder = (
            parts.precoder.inner if isinstance(parts.precoder, Protecting) else parts.precoder
        )
        assert isinstance(precoder, FastLongTerm)
        mu, xi = (max(w, _LEAST_WEIGHT) for w in (precoder.mu, precoder.xi))
        self._learn(command, xi)
        own, foreign = self._own, self._foreign(command.foreign_active, xi)
        served = command.active & command.serves
        nulled = command.active if parts.spares_other_cells else served
        streams, power_w = int(served.sum()), parts.power_w[bs]

        ranks = np.bincount(own.owner, minlength=own.victims)
        # A UE's own noise is not among its victims'.
        noise_rows = float((network.prbs - ranks) @ (nulled - served / streams))
        noise = [(noise_rows, mu * network.sounding_variance / network.prbs), *foreign.noise]
        lambda_ = regularization(network.noise_w, power_w, streams, network.regularization_scale)
        level, scatter = rest_of(lambda_ + foreign.white, noise, network.antennas_at(bs))

        first_own = sum(map(len, foreign.used))
        victims = np.flatnonzero(np.concatenate([*foreign.used, (nulled & ~served)[own.owner]]))
        weight = np.where(victims < first_own, xi, mu)
        counts = weight * self._solver.power[victims] > _FAINT * level
        wanted = np.flatnonzero(served[own.owner])
        probes = len(own.owner) + np.flatnonzero(served[command.serves])
        index = np.concatenate([victims[counts], first_own + wanted, first_own + probes])
        weight = np.concatenate([weight[counts], np.full(len(wanted), mu), np.zeros(streams)])
        with within_precision(network, bs):
            beams = scattered(*self._solver(index, weight, ranks[served], level), scatter)

        restraint = None
        if method.policy.options.protect:
            beams, restraint = self._guarded(command, method.terms, beams)
        beams = (beams * sqrt(power_w / streams / network.noise_w)).astype(np.complex64)
        stream = np.repeat(np.arange(streams), ranks[served])
        by_part = beams.reshape(streams, -1, beams.shape[-1])
        gains = np.abs(np.vecdot(own.rows[wanted, None], by_part[stream])).max(axis=1) ** 2
        expected_snr = np.bincount(stream, gains).astype(float)
        return Streams(bs, np.flatnonzero(served), beams, expected_snr, restraint)
