"""Running on a user's own channel tensors, with no ray tracer."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.model._arrays import Complexes
from fiveshades.model._errors import InputError
from fiveshades.model._network import Drop
from fiveshades.oracle._world import Channels, sound_links
from fiveshades.scenario._channel_files import read_channels
from fiveshades.scenario._layout import network_of, stations
from fiveshades.scenario._schema import Scenario


@dataclass(frozen=True)
class TensorFile:
    """A checked file. It is small enough to send to workers, which read the file themselves."""

    settings: dict[str, Any]
    provenance: dict[str, Any]

    @classmethod
    def open(cls, scenario: Scenario) -> "TensorFile":
        """Check that the scenario's file fits it."""
        path, network = Path(scenario.scene.source), network_of(scenario)
        tensors = read_channels(path)
        loads = np.bincount(tensors.serving_bs, minlength=len(tensors.operator))
        if (
            tensors.channel.shape[2:] != (network.prbs, network.antennas)
            or not np.array_equal(tensors.operator, network.operator)
            or (loads > [station.ues for station in stations(scenario)]).any()
        ):
            raise InputError(
                f"{path} has channels of the shape {tensors.channel.shape}, which do not fit the "
                "scenario's BSs, UEs, PRBs and antennas. Make one that does with "
                "`fiveshades scenario new --channels`."
            )
        with path.open("rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        return cls(
            {"channels": f"sha256:{content}"}, {"file": path.name, "credit": scenario.scene.credit}
        )


class TensorWorld:
    """A file is one drop. The seed draws only the sounding noise, if the file has no estimates."""

    def __init__(self, scenario: Scenario, _: TensorFile) -> None:
        self.scenario, self.network = scenario, network_of(scenario)
        self.tensors = read_channels(Path(scenario.scene.source))

    def drop(self, seed: int, turnover: int = 0) -> Channels:
        """The file's UEs."""
        if turnover:
            raise InputError(
                "A channel file has no other UEs that could arrive: stop the live mode."
            )
        tensors, ids = self.tensors, np.arange(len(self.tensors.serving_bs))
        return _StoredChannels(
            self, Drop(seed, tensors.serving_bs, tensors.position_m, ids, tensors.notes)
        )


@dataclass
class _StoredChannels:
    world: TensorWorld
    drop: Drop

    def true(self, bs: int, ues: slice) -> Complexes:
        return self.world.tensors.channel[bs, ues]

    def links(self, bs: int, ues: slice) -> tuple[Complexes, Complexes]:
        world, channel = self.world, self.true(bs, ues)
        if world.tensors.estimate is not None:
            return channel, world.tensors.estimate[bs, ues]
        return channel, sound_links(world.network, self.drop, bs, ues, channel)
