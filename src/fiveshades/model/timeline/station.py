"""A base station in simulated time."""

from collections.abc import Sequence
from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, Ints, Reals
from fiveshades.model.estimation import Eigenpairs, Sketch, Victims, victims_of
from fiveshades.model.incumbents import InterferenceAllowance, moment_at
from fiveshades.model.method import Method
from fiveshades.model.operator import BaseStation, bs_csi
from fiveshades.model.precoding import BeamWeights
from fiveshades.model.radio import PRIVATE_PART
from fiveshades.model.sharing import Disclosure
from fiveshades.model.timeline.ports import ControlRequest, ForeignCsi, OwnCsi, Setup, Streams


class TimelineStation:
    """A BS that forms each step's beams from the last CSI that its RIC sent.

    The first request under a policy must have all of the CSI.
    """

    _own: OwnCsi
    _foreign: Sequence[Victims]
    _base_station: BaseStation

    def __init__(self, setup: Setup, bs: int) -> None:
        self._setup = setup
        self._network = setup.network
        self._bs = bs
        self._operator = int(setup.network.operator[bs])
        self._allowance: InterferenceAllowance | None = None
        self._memo: dict[str, Any] = {}  # as in `BsCsi`, while the allowance holds

    def _foreign_victims(self, method: Method, csi: ForeignCsi) -> Victims:
        disclosure = Disclosure(csi.covariances, csi.schedule, csi.activity)
        victims = replace(disclosure.victims(self._network, self._bs), scheduled=csi.is_scheduled)
        estimator = method.parts[self._operator].estimator
        return estimator.at_bs(self._network, victims, csi.ues, self._network.foreign_variance)

    def _own_victims(self, method: Method) -> Victims:
        pairs = self._own.pairs
        schedule = self._own.schedule
        patterns = schedule.patterns if schedule else np.ones((1, pairs.victims), dtype=bool)
        victims = victims_of(Sketch.of_rows(pairs), patterns)
        estimator = method.parts[self._operator].estimator
        variance = self._network.sounding_variance
        return estimator.at_bs(self._network, victims, pairs.victims, variance)

    def _configure(self, method: Method, request: ControlRequest) -> None:
        """Take in the new CSI of a request, and do the precoder's slow work."""
        if request.allowance:
            self._allowance = request.allowance
            self._memo = {}
        if request.foreign is not None:
            self._foreign = [self._foreign_victims(method, csi) for csi in request.foreign]
        if request.own is not None:
            self._own = request.own
        csi = bs_csi(
            method.parts[self._operator],
            self._bs,
            request.serves,
            self._own_victims(method),
            self._foreign,
            self._own.interference,
            self._own.reports,
            self._own.tuning,
        )
        noise_seed = self._setup.seed, self._setup.clocks.sounded(request.context.step)
        csi = replace(csi, allowance=self._allowance, noise_seed=noise_seed, memo=self._memo)
        self._base_station = BaseStation(method, csi)

    def transmit(self, request: ControlRequest) -> Streams:
        """Return the streams to the active UEs that the BS serves."""
        network = self._network
        method = self._setup.method(request.context.policy)
        if request.own is not None or request.foreign is not None:
            self._configure(method, request)
        step = request.context.step
        moment = step if self._own.tuning else moment_at(step, network.moments)
        beams = self._base_station.beams_for_step(request.active, request.foreign_active, moment)
        amplitude = sqrt(self._base_station.csi.power_w / network.noise_w)
        vectors = beams.vectors * amplitude
        is_private = beams.transmissions.band_part == PRIVATE_PART
        if is_private.any():
            terms = method.terms
            vectors[is_private] *= sqrt(terms.private.power_w(self._bs) / terms.power_w(self._bs))
        by_part = vectors.astype(np.complex64)
        return Streams(
            transmissions=beams.transmissions,
            beams=by_part if beams.protection else by_part[:, 0],
            expected_snr=_expected_snr(self._own.pairs, beams.transmissions.ue, by_part),
            protection=beams.protection,
            cap_unmet=bool(BeamWeights.of(beams.choices).cap_unmet.any()),
            predictions=beams.predictions,
        )


def _expected_snr(own: Eigenpairs, ues: Ints, beams: Complexes) -> Reals:
    """Return w^H R w of each stream by its sounding, in the best of the band's parts."""
    starts = own.owner.searchsorted(ues).tolist()
    stops = own.owner.searchsorted(ues, "right").tolist()
    snr = np.empty(len(ues))
    for stream, by_part in enumerate(beams.conj()):
        amplitudes = np.abs(own.rows[starts[stream] : stops[stream]] @ by_part.T).max(axis=1)
        snr[stream] = amplitudes @ amplitudes
    return snr
