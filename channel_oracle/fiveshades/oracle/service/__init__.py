"""The oracle as a service of the testbed."""

from .servicer import serve
