"""An alias of `rest`, because results that users pickled with release 0.1.0 name this module."""

from importlib import import_module

__getattr__ = import_module("fiveshades.wire.rest").__getattribute__
