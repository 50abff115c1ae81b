"""A plug-in as a part of the method, run in a child process."""

from fiveshades.xapp.host.precoding import PluginPrecoder
from fiveshades.xapp.host.sandbox import close_plugins
from fiveshades.xapp.host.scheduling import PluginScheduler
