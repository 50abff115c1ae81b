"""Drops of UEs on a pool's points or from a channel file, with their channels and soundings."""

from .central import CentralChannels
from .channels import Channels
from .file_drops import FileDropGenerator, TensorFile
from .pool_channels import PoolChannels
from .pool_drops import DropGenerator, path_gains
from .reach import within_reach
from .reporting import DropReports, measured_reports
