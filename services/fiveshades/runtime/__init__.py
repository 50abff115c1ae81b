"""What all services share: identity, serving, calls, retries and logs. All of it is private."""

from .access import Access
from .failures import EXPECTED, NotReady, Refused, Superseded, Transient
from .faults import Fault, unreachable
from .incumbents import fetch_channels, fetch_sights
from .issuing import KeyFolder
from .logs import log_as_json, service_logger
from .monitor import faults_of, serve_monitor
from .node import WAIT_S, Node
from .peers import Peers
from .ports import free_port, listening_socket
from .process import host_services, stop_when_input_ends
from .server import Context, Endpoint, Options, join_address
from .signals import Signal
from .stepping import Bridge, Claimed, Claims
from .tasks import PerDrop, for_each
