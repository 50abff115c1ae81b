"""The commands that run a testbed's processes: `up`, `serve`, `compose` and `credentials`."""

from .commands import compose as compose
from .commands import credentials as credentials
from .commands import serve as serve
from .commands import up as up
