"""The drop that a user's channel file holds as tensors. It needs no ray tracer."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fiveshades.basics import Complexes, InputError, Ints
from fiveshades.model.radio import LATEST, Drop, Pilots
from fiveshades.oracle.drops.channels import Channels
from fiveshades.oracle.drops.reach import within_reach
from fiveshades.scenario import Scenario, channel_file_notes, network_of, tensors_of, ues_move
from fiveshades.storage.channel_files import read_contents

# Under these conditions, a file's channels are not what its pilots showed.
_NON_RECIPROCAL_CONDITIONS = {"stale-soundings", "calibration", "pilot-reuse"}
_REPORTS_WARNING = (
    "UEs report on the file's channels, which are those of the transmission: reports are not late, "
    "and rates may differ from the exported scenario's."
)


@dataclass(frozen=True)
class TensorFile:
    """The identity of a checked channel file. Workers get this, and read the file themselves."""

    settings: dict[str, Any]
    provenance: dict[str, Any]

    @classmethod
    def open(cls, scenario: Scenario) -> "TensorFile":
        """Check that the scenario's channel file fits the scenario, and return its identity."""
        path = Path(scenario.scene.source)
        reading_notes = " ".join(channel_file_notes(scenario))
        _check_conditions(scenario, has_estimates=tensors_of(scenario).estimate is not None)
        with path.open("rb") as file:
            content_digest = hashlib.file_digest(file, "sha256").hexdigest()
        provenance = {"file": path.name, "credit": scenario.scene.credit, "read": reading_notes}
        return cls({"channels": f"sha256:{content_digest}"}, provenance)


class FileDropGenerator:
    """A generator of the one drop that a channel file holds.

    The seed draws the sounding noise, if the file has no estimates. It moves no UE.
    """

    def __init__(self, scenario: Scenario, _: TensorFile) -> None:
        self.scenario = scenario
        self.network = network_of(scenario)
        self.tensors = tensors_of(scenario)
        conditions = read_contents(Path(scenario.scene.source)).conditions
        self.is_reciprocal = _NON_RECIPROCAL_CONDITIONS.isdisjoint(conditions)
        stored_prbs = self.tensors.channel.shape[2]  # of [bs, ue, prb, antenna]
        self.prbs = _evenly_spaced(self.network.prbs, among=stored_prbs)

    def drop(self, seed: int, turnover: int = 0) -> Channels:
        """Return the channels of the file's UEs."""
        if turnover:
            raise InputError(
                "A channel file has no other UEs that could arrive: stop the live mode."
            )
        tensors = self.tensors
        ids = np.arange(len(tensors.serving_bs))
        warnings = tensors.warnings
        if self.network.has_reports and not self.is_reciprocal:
            warnings += (_REPORTS_WARNING,)
        drop = Drop(seed, tensors.serving_bs, tensors.position_m, ids, warnings)
        return _FileChannels(self, drop)


def _evenly_spaced(count: int, among: int) -> slice | Ints:
    """Return the index of the middles of `count` equal parts of an axis of length `among`."""
    if count == among:
        return slice(None)
    return (2 * np.arange(count) + 1) * among // (2 * count)


class _FileChannels(Channels):
    """The channels of a file's drop, and its estimates if it has any."""

    def __init__(self, file: FileDropGenerator, drop: Drop) -> None:
        self._file = file
        self.has_estimates = file.tensors.estimate is not None
        super().__init__(file.network, drop)
        self.drop = within_reach(file.scenario, file.network, drop, self.link_gains)

    def at_sounding(self, bs: int, ues: slice | Ints, past: int) -> Complexes:
        """Return the file's channels, which are the same at all times: [ue, prb, antenna]."""
        network = self.network
        if network.sounded_antennas == 1:
            return self._select(self._file.tensors.channel, bs, ues)
        by_antenna = self._select(self._file.tensors.by_ue_antenna, bs, ues)
        return np.ascontiguousarray(
            by_antenna[:, network.sounding_antenna, np.arange(network.prbs)]
        )

    def at_transmission(self, bs: int, ues: slice | Ints) -> Complexes | None:
        """Return the file's channels to all antennas of the UEs, or None if they have one."""
        if self.network.ue_antennas == 1:
            return None
        channel = self._select(self._file.tensors.by_ue_antenna, bs, ues)
        return channel.reshape(len(channel), -1, channel.shape[-1])

    def overheard(self, bs: int, pilots: Pilots = LATEST) -> Complexes:
        """Return the auditor's sounding, in which a file's estimates replace some or all UEs.

        The estimates are the only record of what a BS knew of its own operator's UEs, so those UEs
        always get them. The other UEs get them too if the file's channels are not what the pilots
        showed.
        """
        if self._file.tensors.estimate is None:
            return super().overheard(bs, pilots)
        recorded = self.sounding(bs, slice(None), pilots)
        if not self._file.is_reciprocal:
            return recorded
        estimate = super().overheard(bs, pilots)
        operator_ues = self.drop.ues_of(self.network, int(self.network.operator[bs]))
        operator_rows = self.drop.place(bs, operator_ues)
        estimate[operator_rows] = recorded[operator_rows]
        return estimate

    def _select(self, tensor: Complexes, bs: int, ues: slice | Ints) -> Complexes:
        """Return a tensor's links from a BS to some UEs, on the simulated PRBs."""
        links = tensor[bs][ues][..., : self.network.antennas_at(bs)]  # zeros pad a smaller array
        return np.ascontiguousarray(links[..., self._file.prbs, :])

    def _with_noise(self, bs: int, ues: slice | Ints, past: int, uplink: Complexes) -> Complexes:
        """Return the file's estimates if it has any. They stand for past soundings too."""
        stored = self._file.tensors.estimate
        if stored is None:
            return super()._with_noise(bs, ues, past, uplink)
        return self._select(stored, bs, ues)


def _check_conditions(scenario: Scenario, *, has_estimates: bool) -> None:
    """Refuse the settings that a file's channels cannot follow."""
    for is_set, lacking, mend in (
        (ues_move(scenario), "paths", "ues.speed_kmh=0"),
        (scenario.reach.radius_m, "tracing to limit", "reach.radius_m=null"),
        (scenario.ues.indoor_share, "walls to add", "ues.indoor_share=0"),
    ):
        if is_set:
            raise InputError(f"A channel file has no {lacking}: set {mend}, or trace a scene.")
    if scenario.sounding.sequences and has_estimates:
        raise InputError(
            "This channel file has its own estimates, so pilots cannot be reused: leave out "
            "sounding.sequences, or the file's `estimate`."
        )
