"""The stages in simulated time, with traffic and CSI that ages.

Three clocks pace the soundings, the RICs' decisions and the messages through the broker. The actors
meet only through the interfaces in `ports`, so one process and the testbed run the same code.
"""

from .clocks import MAX_DURATION_S, Clocks
from .controller import Controller
from .delay_line import DelayLine
from .engine import Map, Timeline
from .messages import CoordinationMessage
from .plan import Plan
from .ports import (
    Arrays,
    ChannelModel,
    ControlRequest,
    ForeignCsi,
    OwnCsi,
    Payload,
    Ric,
    Setup,
    SrsSource,
    StepContext,
    Streams,
)
from .result import (
    CellLoad,
    Frame,
    OperatorSample,
    Sample,
    TimelineResult,
    Toggle,
    TrafficMetrics,
)
from .srs import NoiseBank, draw_sounding, least_power
from .station import TimelineStation
from .traffic import ConstantRate, Ftp3, Loads, Recorded, Traffic
