"""The conversion of the UEs' reports to protobuf messages and back."""

import numpy as np

from fiveshades.basics import InputError
from fiveshades.model.radio import Reports
from fiveshades.wire.v1 import types_pb2 as pb


def reports_to_proto(reports: Reports | None) -> pb.Reports | None:
    """Return the message of some reports, or None if UEs make none."""
    if reports is None:
        return None
    return pb.Reports(**{name: column.tolist() for name, column in vars(reports).items()})


def reports_from_proto(message: pb.Reports) -> Reports | None:
    """Return a message's reports, or None if it has none."""
    reports = Reports(
        rank=np.array(message.rank, dtype=int),
        precoder=np.array(message.precoder, dtype=int),
        sinr_db=np.array(message.sinr_db),
        gain_db=np.array(message.gain_db),
    )
    if {len(column) for column in vars(reports).values()} != {len(reports)}:
        raise InputError("Reports need a rank, a precoder, an SINR and a gain for each UE.")
    return reports if len(reports) else None
