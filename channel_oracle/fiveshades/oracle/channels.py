"""One drop's channels: as the downlink meets them, and as soundings show them."""

from abc import ABC, abstractmethod

import numpy as np

from fiveshades.basics import Complexes, Ints
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.radio import (
    LATEST,
    Drop,
    Network,
    Pilots,
    Stream,
    calibration_errors,
    contaminated,
    generator,
    pilot_sequences,
    sound,
    stray_share,
)


class Channels(ABC):
    """A BS at a time, as all of them may not fit in memory. A subclass gives the propagation.

    Of the UEs that are asked for, a downlink or a sounding has only those that the BS knows.
    """

    def __init__(self, network: Network, drop: Drop) -> None:
        self.network, self.drop = network, drop

    @abstractmethod
    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """To each UE's first antenna, so many periods before the latest: [ue, prb, antenna]."""

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        """[ue, UE antenna x prb, antenna], or None if that is as at the latest sounding."""
        return None

    def sights(self, bs: int) -> list[IncumbentGainMap]:
        """What the BS's map shows of each incumbent."""
        return []

    def to_incumbents(self, bs: int) -> list[Complexes]:
        """The true channels, as `contribution_of` takes them."""
        return []

    def _downlink(self, bs: int, ues: slice | Ints, latest: Complexes | None) -> Complexes:
        channel = self.at_transmission(bs, ues)
        if channel is None:
            channel = self.at_sounding(bs, ues, 0) if latest is None else latest
        if not stray_share(self.network):
            return channel
        return channel * calibration_errors(self.network, self.drop.seed, bs)

    def _with_noise(self, bs: int, ues: slice | Ints, past: int, uplink: Complexes) -> Complexes:
        """A link's error is the same however often it is asked for."""
        network, drop, estimate = self.network, self.drop, np.empty_like(uplink)
        operators = network.operator[drop.serving_bs[ues]]
        for n, ue in enumerate(drop.ids[ues]):
            rng = generator(drop.seed, Stream.SOUNDING, bs, int(ue), *[past] * (past > 0))
            estimate[n] = sound(uplink[n], network.variance_at(bs, operators[n]), rng)
        return estimate

    def uplink(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> Complexes:
        """What a sounding would show without noise: [ue, prb, antenna]."""
        drop = self.drop
        if self.network.sequences is None:
            return self.at_sounding(bs, drop.known(bs, ues), pilots.past)
        everyone = self.at_sounding(bs, drop.known(bs), pilots.past)
        sequences = pilot_sequences(self.network, drop, pilots)[drop.known(bs)]
        return contaminated(everyone, sequences)[drop.place(bs, ues)]

    def true(self, bs: int, ues: slice) -> Complexes:
        """The downlink: [ue, UE antenna x prb, antenna]."""
        return self._downlink(bs, self.drop.known(bs, ues), None)

    def sounding(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> Complexes:
        """A sounding: [ue, prb, antenna]."""
        uplink = self.uplink(bs, ues, pilots)
        return self._with_noise(bs, self.drop.known(bs, ues), pilots.past, uplink)

    def overheard(self, bs: int, pilots: Pilots = LATEST) -> Complexes:
        """Return the auditor's sounding of all UEs that a BS knows: [ue, prb, antenna].

        The auditor hears the same pilots as the operators, with noise of its own.
        """
        network = self.network
        drop = self.drop
        key = (bs, pilots.past) if pilots.past else (bs,)
        rng = generator(drop.seed, Stream.AUDIT, *key)
        uplink = self.uplink(bs, slice(None), pilots)
        by_operator = []
        for operator in network.operators:
            ues = drop.place(bs, drop.ues_of(network, operator))
            by_operator.append(sound(uplink[ues], network.variance_at(bs, operator), rng))
        return np.concatenate(by_operator)

    def links(self, bs: int, ues: slice, pilots: Pilots = LATEST) -> tuple[Complexes, Complexes]:
        """`true` and `sounding`, with the work that they share done once."""
        uplink, known = self.uplink(bs, ues, pilots), self.drop.known(bs, ues)
        latest = uplink if self.network.sequences is None and not pilots.past else None
        return self._downlink(bs, known, latest), self._with_noise(bs, known, pilots.past, uplink)
