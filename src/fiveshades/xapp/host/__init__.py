"""A plug-in as a part of the method, run in a child process."""

from .precoding import PluginPrecoder
from .sandbox import close_plugins
from .scheduling import PluginScheduler
