"""The broker's part in simulated time: the stored timeline, its routes and its calls."""

from .calls import SteppingBroker
from .manager import TimelineManager
from .routes import timeline_routes
