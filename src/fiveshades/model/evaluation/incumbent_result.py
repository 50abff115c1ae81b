"""Results that users pickled with an earlier release name this module."""

from importlib import import_module

__getattr__ = import_module("fiveshades.model.incumbents.result").__getattribute__
