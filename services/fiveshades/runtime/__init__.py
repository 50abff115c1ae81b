"""What all services share: identity, serving, calls, retries and logs. All of it is private."""

from .access import Access, HttpRefusal
from .addresses import free_port, join_address, listening_socket
from .clients import OracleClient, PrecoderClient, RicClient
from .concurrency import ChangeNotifier, PerDrop, ThreadBridge, for_each
from .diagnosis import Fault, unreachable_fault
from .failures import EXPECTED_ERRORS, NotReady, Refused, Superseded, Transient
from .key_folder import KeyFolder
from .leases import Lease, Leases
from .logs import log_as_json, service_logger
from .monitor import faults_of, serve_monitor
from .node import WAIT_S, Node
from .peers import Peers
from .process import host_services, stop_when_input_ends
from .server import Context, Endpoint, ServiceOptions
