"""Running on a user's own channel tensors, with no ray tracer."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError
from fiveshades.model.radio import Drop
from fiveshades.oracle.world import Channels, sound_links
from fiveshades.scenario import Scenario, how_it_is_read, network_of, tensors_of


@dataclass(frozen=True)
class TensorFile:
    """A checked file. It is small enough to send to workers, which read the file themselves."""

    settings: dict[str, Any]
    provenance: dict[str, Any]

    @classmethod
    def open(cls, scenario: Scenario) -> "TensorFile":
        """Check that the scenario's file fits it."""
        path, reading = Path(scenario.scene.source), how_it_is_read(scenario)
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        provenance = {"file": path.name, "credit": scenario.scene.credit, "read": " ".join(reading)}
        return cls({"channels": f"sha256:{content}"}, provenance)


class TensorWorld:
    """A file is one drop. The seed draws only the sounding noise, if the file has no estimates."""

    def __init__(self, scenario: Scenario, _: TensorFile) -> None:
        self.scenario, self.network = scenario, network_of(scenario)
        self.tensors = tensors_of(scenario)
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


@dataclass
class _StoredChannels:
    world: TensorWorld
    drop: Drop

    def true(self, bs: int, ues: slice) -> Complexes:
        return np.ascontiguousarray(self.world.tensors.channel[bs, ues][:, self.world.prbs])

    def links(self, bs: int, ues: slice) -> tuple[Complexes, Complexes]:
        world, channel = self.world, self.true(bs, ues)
        if world.tensors.estimate is not None:
            return channel, np.ascontiguousarray(world.tensors.estimate[bs, ues][:, world.prbs])
        return channel, sound_links(world.network, self.drop, bs, ues, channel)
