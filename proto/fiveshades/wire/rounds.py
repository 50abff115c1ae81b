"""The conversion of what the rounds of the method `tuned` send to protobuf messages and back."""

import math
from collections.abc import Iterable
from zipfile import BadZipFile

import numpy as np

from fiveshades.basics import InputError
from fiveshades.model.radio import LinkReports, Network
from fiveshades.model.sharing import Compressed
from fiveshades.model.tuned import CellBeams, ProbeRequest, TuningState
from fiveshades.wire.arrays import archive_of, array_from_proto, array_to_proto, arrays_of
from fiveshades.wire.covariances import compressed_to_proto
from fiveshades.wire.v1 import types_pb2
from fiveshades.wire.v1.broker_pb2 import Prices
from fiveshades.wire.v1.oracle_pb2 import TrialBeams


def prices_to_proto(epoch: int, number: int, messages: Iterable[tuple[int, Compressed]]) -> Prices:
    """Return one round's messages, each of which comes with its BS."""
    addressed = [
        Prices.Message(bs=bs, compressed=compressed_to_proto(message)) for bs, message in messages
    ]
    return Prices(epoch=epoch, round=number, messages=addressed)


def probe_to_proto(epoch: int, probe: ProbeRequest) -> TrialBeams:
    """Return the message of one operator's trial beams."""
    cells = [
        TrialBeams.Cell(
            bs=bs,
            zone=beams.zone.tolist(),
            turn=beams.turn.tolist(),
            ue=beams.ue.tolist(),
            layer=beams.layer.tolist(),
            beams=array_to_proto(beams.vectors),
        )
        for bs, beams in probe.beams.items()
    ]
    return TrialBeams(epoch=epoch, round=probe.number, turns=probe.turns, cells=cells)


def probe_from_proto(message: TrialBeams) -> ProbeRequest:
    """Return one operator's trial beams. `check_probe` says whether they fit the drop."""
    beams = {
        cell.bs: CellBeams(
            zone=np.array(cell.zone, dtype=int),
            turn=np.array(cell.turn, dtype=int),
            ue=np.array(cell.ue, dtype=int),
            layer=np.array(cell.layer, dtype=int),
            vectors=array_from_proto(cell.beams),
        )
        for cell in message.cells
    }
    return ProbeRequest(message.round, message.turns, beams)


def link_reports_to_proto(reports: LinkReports) -> types_pb2.LinkReports:
    """Return the message of some UEs' reports on their beams."""
    return types_pb2.LinkReports(
        shape=reports.sinr_db.shape,
        sinr_db=reports.sinr_db.ravel().tolist(),
        interference_db=reports.interference_db.ravel().tolist(),
    )


def link_reports_from_proto(message: types_pb2.LinkReports) -> LinkReports:
    """Return a message's reports."""
    if not math.prod(message.shape) == len(message.sinr_db) == len(message.interference_db):
        raise InputError("Link reports need an SINR and an interference for each entry.")
    shape = tuple(message.shape)
    return LinkReports(
        np.reshape(message.sinr_db, shape), np.reshape(message.interference_db, shape)
    )


def tuning_to_bytes(tuning: TuningState | None) -> bytes:
    """Return a state as a NumPy archive, or no bytes if there is none."""
    return archive_of(tuning.arrays()) if tuning else b""


def tuning_from_bytes(archive: bytes, network: Network, ues: int) -> TuningState | None:
    """Return the checked state of so many UEs, or None if there are no bytes."""
    if not archive:
        return None
    try:
        arrays = arrays_of(archive)
    except (BadZipFile, EOFError, OSError, TypeError, ValueError) as error:
        raise InputError("`tuning` must be a NumPy archive.") from error
    return TuningState.of(arrays, network.ue_streams, ues)
