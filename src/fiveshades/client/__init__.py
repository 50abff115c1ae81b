"""A client for a running testbed."""

from fiveshades.basics import InputError
from fiveshades.client.client import Client, TestbedError
from fiveshades.model.evaluation import UeExplanation, UeResult
from fiveshades.model.timeline import TimelineResult
from fiveshades.wire import Audit, Epoch, EpochResult, Status, TimelineState

__all__ = [
    "Audit",
    "Client",
    "Epoch",
    "EpochResult",
    "InputError",
    "Status",
    "TestbedError",
    "TimelineResult",
    "TimelineState",
    "UeExplanation",
    "UeResult",
]
