"""A client for a running testbed. docs/python.md shows its use."""

from fiveshades.basics import InputError
from fiveshades.client.client import Client, TestbedError
from fiveshades.wire import Audit, Epoch, EpochResult, Status

__all__ = ["Audit", "Client", "Epoch", "EpochResult", "InputError", "Status", "TestbedError"]
