"""Running on a user's own channel tensors, with no ray tracer."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints, Reals
from fiveshades.importers.channels import read_contents
from fiveshades.model.radio import LATEST, Drop, Pilots
from fiveshades.oracle.channels import Channels
from fiveshades.oracle.reach import within_reach
from fiveshades.scenario import Scenario, how_it_is_read, network_of, tensors_of, ues_move

# Under these, a file's channels are not what its pilots showed.
_UNLIKE_PILOTS = {"stale-soundings", "calibration", "pilot-reuse"}


@dataclass(frozen=True)
class TensorFile:
    """A checked file. It is small enough to send to workers, which read the file themselves."""

    settings: dict[str, Any]
    provenance: dict[str, Any]

    @classmethod
    def open(cls, scenario: Scenario) -> "TensorFile":
        """Check that the scenario's file fits it."""
        path, reading = Path(scenario.scene.source), how_it_is_read(scenario)
        _check_conditions(scenario, has_estimates=tensors_of(scenario).estimate is not None)
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        provenance = {"file": path.name, "credit": scenario.scene.credit, "read": " ".join(reading)}
        return cls({"channels": f"sha256:{content}"}, provenance)


class TensorDropGenerator:
    """A file is one drop. The seed draws only the sounding noise, if the file has no estimates."""

    def __init__(self, scenario: Scenario, _: TensorFile) -> None:
        self.scenario, self.network = scenario, network_of(scenario)
        self.tensors = tensors_of(scenario)
        conditions = read_contents(Path(scenario.scene.source)).conditions
        self.is_reciprocal = _UNLIKE_PILOTS.isdisjoint(conditions)
        stored, wanted = self.tensors.channel.shape[2], self.network.prbs
        evenly = (2 * np.arange(wanted) + 1) * stored // (2 * wanted)
        self.prbs = slice(None) if stored == wanted else evenly

    def drop(self, seed: int, turnover: int = 0) -> Channels:
        """The file's UEs."""
        if turnover:
            raise InputError(
                "A channel file has no other UEs that could arrive: stop the live mode."
            )
        tensors, ids = self.tensors, np.arange(len(self.tensors.serving_bs))
        return _StoredChannels(
            self, Drop(seed, tensors.serving_bs, tensors.position_m, ids, tensors.warnings)
        )


class _StoredChannels(Channels):
    def __init__(self, world: TensorDropGenerator, drop: Drop) -> None:
        self._world, self.network = world, world.network
        super().__init__(
            self.network, within_reach(world.scenario, self.network, drop, self._gains)
        )

    def _gains(self, bs: int, ues: Ints) -> Reals:
        return np.asarray((np.abs(self.at_sounding(bs, ues, 0)) ** 2).mean(axis=(1, 2)), float)

    def _part(self, array: Complexes, bs: int, ues: slice | Ints) -> Complexes:
        own = array[bs][ues][..., : self.network.antennas_at(bs)]  # zeros follow a smaller array
        return np.ascontiguousarray(own[..., self._world.prbs, :])

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        return self._part(self._world.tensors.channel, bs, ues)

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        if self.network.ue_antennas == 1:
            return None
        channel = self._part(self._world.tensors.by_ue_antenna, bs, ues)
        return channel.reshape(len(channel), -1, channel.shape[-1])

    def _with_noise(self, bs: int, ues: slice | Ints, past: int, uplink: Complexes) -> Complexes:
        """A file's own estimates stand for the past ones too."""
        if (stored := self._world.tensors.estimate) is None:
            return super()._with_noise(bs, ues, past, uplink)
        return self._part(stored, bs, ues)

    def overheard(self, bs: int, pilots: Pilots = LATEST) -> Complexes:
        """Return the auditor's sounding, for which a file's estimates may have to stand.

        They are the only record of what a BS knew of its own operator's UEs. They also stand for
        the other UEs if the file's channels are not what the pilots showed.
        """
        if self._world.tensors.estimate is None:
            return super().overheard(bs, pilots)
        recorded = self.sounding(bs, slice(None), pilots)
        if not self._world.is_reciprocal:
            return recorded
        heard = super().overheard(bs, pilots)
        own_ues = self.drop.ues_of(self.network, int(self.network.operator[bs]))
        own = self.drop.place(bs, own_ues)
        heard[own] = recorded[own]
        return heard


def _check_conditions(scenario: Scenario, *, has_estimates: bool) -> None:
    """Refuse the settings that a file's channels cannot follow."""
    ues, sounding = scenario.ues, scenario.sounding
    for asked, lack, mend in (
        (ues_move(scenario), "paths", "ues.speed_kmh=0"),
        (scenario.reach.radius_m, "tracing to limit", "reach.radius_m=null"),
        (ues.indoor_share, "walls to add", "ues.indoor_share=0"),
    ):
        if asked:
            raise InputError(f"A channel file has no {lack}: set {mend}, or trace a scene.")
    if sounding.sequences and has_estimates:
        raise InputError(
            "This channel file has its own estimates, so pilots cannot be reused: leave out "
            "sounding.sequences, or the file's `estimate`."
        )
