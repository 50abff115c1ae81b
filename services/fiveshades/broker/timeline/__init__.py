"""The broker's part in simulated time: the stored timeline, its routes and its calls."""

from .calls import SteppingBroker
from .desk import Desk
from .routes import timeline_routes
