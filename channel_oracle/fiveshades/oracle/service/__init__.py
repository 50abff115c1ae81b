"""The oracle as a service of the testbed."""

from fiveshades.oracle.service.servicer import serve
