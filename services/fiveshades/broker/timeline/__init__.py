"""The broker's part in simulated time: the stored timeline, its lease and its gRPC calls."""

from .calls import SteppingBroker
from .manager import TimelineManager
