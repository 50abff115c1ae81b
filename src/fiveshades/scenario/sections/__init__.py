"""The sections of a scenario file. Their docstrings are the schema's and the manual's text."""

from .algorithms import PrecoderSettings, Scheduler
from .incumbents import MAX_INCUMBENTS, Incumbent, Protection, parse_time
from .network import MAX_COORDINATE_M, OperatorSettings, Sector, Site, Ues
from .radio import MAX_ARRAY_SIDE, Link, Radio, Reach, ReportSettings, Sounding
from .scene import ChannelFile, Dielectric, Scene, Tracing, Uma
from .timeline import TimelineSettings, Traffic
