"""One drop's channels: as the downlink meets them, and as soundings show them."""

from abc import ABC, abstractmethod

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model import ENGINES
from fiveshades.model.estimation import SketchedSounding, coarse_sounding, sketch_of
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import (
    LATEST,
    Drop,
    Network,
    Pilots,
    RandomStream,
    calibration_errors,
    calibration_leakage_of,
    contaminated,
    generator,
    on_prbs,
    pilot_sequences,
    sound,
    whole,
)


def _mean_power(links: Complexes) -> Reals:
    """Return the mean of |h|^2 over each link's PRBs and antennas: [ue]."""
    return np.asarray(np.vecdot(links, links).real.mean(axis=1) / links.shape[2])


class Channels(ABC):
    """The channels of one drop, made for one BS at a time, as all may not fit in memory.

    A subclass gives the propagation, in `at_sounding` and `at_transmission`. This class adds pilot
    contamination and noise to the uplink, and calibration errors to the downlink. Of the UEs that
    are asked for, a downlink or a sounding has only those within the BS's reach: `Drop.known` gives
    their indices in the drop, and `Drop.place` their indices in the BS's arrays.
    """

    has_estimates = False  # whether its soundings are given, as a channel file's can be
    makes_new_arrays = False  # whether each propagation is the caller's own, to overwrite

    def __init__(self, network: Network, drop: Drop) -> None:
        self.network = network
        self.drop = drop
        self._sounded_gains: dict[int, Reals] = {}  # by BS: [ue], and NaN until it is sounded

    @abstractmethod
    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the propagation to the UE antenna that sounds each PRB: [ue, prb, antenna].

        The time is that of the sounding `past` periods before the latest.
        """

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        """Return the propagation when the BS transmits: [ue, UE antenna x prb, antenna].

        None means that it is the same as at the latest sounding.
        """
        return None

    def at_report(self, bs: int, ues: Ints, prbs: Bools) -> Complexes:
        """Return the propagation when UEs measure some `prbs` [prb], as `at_transmission` has it.

        Channels that know no other time give that of the transmission.
        """
        channel = self.at_transmission(bs, ues)
        return whole(on_prbs(self.at_sounding(bs, ues, 0) if channel is None else channel, prbs))

    def link_gains(self, bs: int, ues: Ints) -> Reals:
        """Return the power gain from one antenna of a BS to some UEs, before their walls: [ue]."""
        return np.asarray((np.abs(self.at_sounding(bs, ues, 0)) ** 2).mean(axis=(1, 2)), float)

    def wall_gains(self) -> Reals:
        """Return the factor on each UE's `link_gains`, which is the same toward every BS: [ue]."""
        return np.ones(len(self.drop.ids))

    def gain_maps(self, bs: int) -> list[IncumbentGainMap]:
        """Return the BS's gain map toward each incumbent."""
        return []

    def to_incumbents(self, bs: int) -> list[Complexes]:
        """Return the BS's true channel to each incumbent: [moment, frequency, antenna]."""
        return []

    def uplink(self, bs: int, ues: slice | Ints, pilots: Pilots = LATEST) -> Complexes:
        """Return a sounding with its pilot contamination, and no noise: [ue, prb, antenna]."""
        drop = self.drop
        if self.network.sequences is None:  # no two UEs share a pilot sequence
            return self._sounded(bs, drop.known(bs, ues), pilots.past)
        all_ues = np.arange(len(drop.ids))
        sequences = pilot_sequences(self.network, drop, pilots)
        asked = all_ues[drop.known(bs, ues)]
        known = all_ues[drop.known(bs)]
        heard = known[np.isin(sequences[known], sequences[asked])]
        links = contaminated(self._sounded(bs, heard, pilots.past), sequences[heard])
        return links if len(heard) == len(asked) else links[heard.searchsorted(asked)]

    def sounded_gains(self, bs: int, ues: slice | Ints) -> Reals:
        """Return the mean power from one antenna to some UEs at the latest sounding: [ue]."""
        gains = self._sounded_gains.get(bs)
        if gains is None or np.isnan(gains[ues]).any():
            return _mean_power(self.at_sounding(bs, ues, 0))
        return gains[ues]

    def true(self, bs: int, ues: slice) -> Complexes:
        """Return the true downlink channels: [ue, UE antenna x prb, antenna]."""
        return self._downlink(bs, self.drop.known(bs, ues), None)

    def reported(self, bs: int, ues: Ints, prbs: Bools | None = None) -> Complexes:
        """Return the downlink that UEs report on, on some PRBs or all, with calibration errors."""
        prbs = np.ones(self.network.prbs, dtype=bool) if prbs is None else prbs
        channel = self.at_report(bs, ues, prbs)
        return self._miscalibrated(bs, channel, in_place=self.makes_new_arrays)

    def sounding(self, bs: int, ues: slice | Ints, pilots: Pilots = LATEST) -> Complexes:
        """Return the BS's noisy estimates of the UEs' channels: [ue, prb, antenna]."""
        uplink = self.uplink(bs, ues, pilots)
        return self._with_noise(bs, self.drop.known(bs, ues), pilots.past, uplink)

    def links(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> tuple[Complexes, Complexes]:
        """Return both `true` and `sounding`, with the work that they share done once."""
        downlink, uplink = self.both_ways(bs, ues, pilots)
        return downlink, self._with_noise(bs, self.drop.known(bs, ues), pilots.past, uplink)

    def both_ways(self, bs: int, ues: slice, pilots: Pilots) -> tuple[Complexes, Complexes]:
        """Return both `true` and `uplink`, with the work that they share done once."""
        uplink = self.uplink(bs, ues, pilots)
        is_latest_propagation = self.network.sequences is None and not pilots.past
        latest = uplink if is_latest_propagation else None
        return self._downlink(bs, self.drop.known(bs, ues), latest), uplink

    def sketched(
        self, bs: int, operator: int, pilots: Pilots, uplink: Complexes | None = None
    ) -> SketchedSounding:
        """Return a sounding of one operator's UEs, in the form of an engine with sketches.

        Their `uplink` may be given if it is at hand.
        """
        network = self.network
        drop = self.drop
        ues = drop.ues_of(network, operator)
        uplink = self.uplink(bs, ues, pilots) if uplink is None else uplink
        known = np.arange(len(drop.ids))[drop.known(bs, ues)]
        serves = drop.serving_bs[known] == bs
        if ENGINES[network.engine].draws_sketches and self._may_be_white(bs, pilots):
            served = self._with_noise(bs, known[serves], pilots.past, uplink[serves])
            rng = generator(drop.seed, RandomStream.COARSE_SOUNDING, bs, operator, pilots.past)
            return coarse_sounding(network, bs, operator, uplink, serves, served, rng)
        estimate = self._with_noise(bs, known, pilots.past, uplink)
        directions = principal_directions(estimate) if network.operator[bs] == operator else None
        return SketchedSounding(sketch_of(network, bs, operator, estimate, serves), directions)

    def _may_be_white(self, bs: int, pilots: Pilots) -> bool:
        """Return whether a BS's sounding may have white noise in place of its own.

        A UE whose pilot is reused is its own victim, and its beam then follows the very noise.
        """
        drop = self.drop
        sequences = pilot_sequences(self.network, drop, pilots)[drop.known(bs)]
        of_served_ues = sequences[drop.serving_bs[drop.known(bs)] == bs]
        is_reused = np.isin(sequences, of_served_ues).sum() > len(np.unique(of_served_ues))
        return not (is_reused or self.has_estimates)

    def overheard(self, bs: int, pilots: Pilots = LATEST) -> Complexes:
        """Return the auditor's sounding of all UEs that a BS knows: [ue, prb, antenna].

        The auditor receives the same pilots as the operators, with noise of its own.
        """
        network = self.network
        drop = self.drop
        key = (bs, pilots.past) if pilots.past else (bs,)
        rng = generator(drop.seed, RandomStream.AUDIT, *key)
        uplink = self.uplink(bs, slice(None), pilots)
        by_operator = []
        for operator in network.operators:
            ues = drop.place(bs, drop.ues_of(network, operator))
            by_operator.append(sound(uplink[ues], network.variance_at(bs, operator), rng))
        return np.concatenate(by_operator)

    def _sounded(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return `at_sounding`, and keep its gains if the UEs' reports will need them."""
        links = self.at_sounding(bs, ues, past)
        if self.network.has_reports and not past:
            unknown = np.full(len(self.drop.ids), np.nan, links.real.dtype)
            self._sounded_gains.setdefault(bs, unknown)[ues] = _mean_power(links)
        return links

    def _downlink(self, bs: int, ues: slice | Ints, latest: Complexes | None) -> Complexes:
        """Return the true downlink. `latest` is the propagation at the latest sounding, or None."""
        channel = self.at_transmission(bs, ues)
        if channel is not None:
            return self._miscalibrated(bs, channel, in_place=self.makes_new_arrays)
        return self._miscalibrated(bs, self.at_sounding(bs, ues, 0) if latest is None else latest)

    def _miscalibrated(self, bs: int, channel: Complexes, *, in_place: bool = False) -> Complexes:
        """Return a propagation with the errors of the BS's chains."""
        if not calibration_leakage_of(self.network):
            return channel
        errors = calibration_errors(self.network, self.drop.seed, bs)
        return np.multiply(channel, errors, out=channel if in_place else None)

    def _with_noise(self, bs: int, ues: slice | Ints, past: int, uplink: Complexes) -> Complexes:
        """Return the uplink plus noise. A link's noise is the same however it is asked for."""
        network = self.network
        drop = self.drop
        estimate = np.empty_like(uplink)
        operators = network.operator[drop.serving_bs[ues]]
        for row, ue_id in enumerate(drop.ids[ues].tolist()):
            key = (bs, ue_id, past) if past > 0 else (bs, ue_id)
            rng = generator(drop.seed, RandomStream.SOUNDING, *key)
            estimate[row] = sound(uplink[row], network.variance_at(bs, operators[row]), rng)
        return estimate
