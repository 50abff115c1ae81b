"""The evaluator, which measures what UEs get. All of it is private."""

from .service import serve
