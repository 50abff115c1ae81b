"""What all services share: identity, serving, calls, retries and logs. All of it is private."""

from .access import Access, HttpRefusal
from .addresses import free_port, join_address, listening_socket
from .concurrency import PerDrop, Signal, for_each
from .diagnosis import Fault, unreachable_fault
from .failures import EXPECTED, NotReady, Refused, Superseded, Transient
from .incumbents import fetch_channels, fetch_sights
from .key_folder import KeyFolder
from .logs import log_as_json, service_logger
from .monitor import faults_of, serve_monitor
from .node import WAIT_S, Node
from .peers import Peers
from .process import host_services, stop_when_input_ends
from .server import Context, Endpoint, ServiceOptions
from .stepping import Bridge, Claimed, Claims

Options = ServiceOptions
