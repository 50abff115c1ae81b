"""The broker's HTTP interface: the REST API, O-RAN's A1, the metrics and the live page."""

from .a1_status import A1Notifier as A1Notifier
from .app import make_app as make_app
