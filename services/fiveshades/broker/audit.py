"""The entries of the audit log, which records every message between operators."""

from typing import Any

from fiveshades.model.radio import Network
from fiveshades.model.sharing import (
    Detail,
    schedule_bytes,
    subset_bytes,
)
from fiveshades.wire import AuditEntry, covariance_payload_bytes
from fiveshades.wire.v1.types_pb2 import Disclosure


def audit_entry(
    network: Network,
    epoch: int,
    action: Any,
    kind: Any,
    *,
    sender: int,
    recipient: int | None = None,
    bs: int | None = None,
    size_bytes: int = 0,
) -> AuditEntry:
    """Return the entry of one message, with names in place of the operators' and BS's indices."""
    return AuditEntry(
        epoch=epoch,
        action=action,
        kind=kind,
        sender=network.operator_names[sender],
        recipient=None if recipient is None else network.operator_names[recipient],
        bs=None if bs is None else network.bs_names[bs],
        messages=1,
        bytes=size_bytes,
    )


def covariance_kind(is_per_ue: bool) -> str:
    """Return the audit log's name for covariances that are per UE, or summed over the UEs."""
    return "per-UE covariances" if is_per_ue else "summed covariance"


def bytes_by_kind(disclosure: Disclosure, detail: Detail) -> dict[str, int]:
    """Return the size of each part that a disclosure has, by its kind in the audit log."""
    covariances_bytes = covariance_payload_bytes(disclosure) + subset_bytes(disclosure.known.ues)
    sizes = {
        covariance_kind(detail > Detail.SUM): covariances_bytes,
        "schedule": schedule_bytes(len(disclosure.schedule.shares), disclosure.schedule.ues),
        "activity": len(disclosure.activity),
    }
    return {kind: size for kind, size in sizes.items() if size}
