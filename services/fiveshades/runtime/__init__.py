"""What all services share: identity, serving, calls, retries and logs. All of it is private."""

from fiveshades.runtime.access import Access
from fiveshades.runtime.failures import EXPECTED, NotReady, Refused, Superseded, Transient
from fiveshades.runtime.faults import Fault, unreachable
from fiveshades.runtime.issuing import KeyFolder
from fiveshades.runtime.logs import log_as_json, service_logger
from fiveshades.runtime.monitor import faults_of, serve_monitor
from fiveshades.runtime.node import WAIT_S, Node
from fiveshades.runtime.peers import Peers
from fiveshades.runtime.ports import free_port, listening_socket
from fiveshades.runtime.process import host_services, stop_when_input_ends
from fiveshades.runtime.server import Context, Endpoint, Options, join_address
from fiveshades.runtime.signals import Signal
from fiveshades.runtime.tasks import PerDrop, for_each
