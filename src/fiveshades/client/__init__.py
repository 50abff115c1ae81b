"""A client for a running testbed. docs/python.md shows its use."""

from fiveshades.client._client import Client, TestbedError
from fiveshades.model._errors import InputError
from fiveshades.wire._rest import Audit, Epoch, EpochResult, Status

__all__ = ["Audit", "Client", "Epoch", "EpochResult", "InputError", "Status", "TestbedError"]
