"""The evaluator, which measures what UEs get. All of it is private."""

from .servicer import serve
