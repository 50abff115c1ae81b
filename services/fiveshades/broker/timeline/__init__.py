"""The broker's part in simulated time: the stored timeline, its lease and its calls."""

from .handler import TimelineHandler
from .manager import TimelineManager, requested_setup
