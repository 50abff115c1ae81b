"""Logging as one JSON object a line, each with its service and epoch."""

import datetime
import json
import logging
from collections.abc import Callable


class _JsonFormatter(logging.Formatter):
    """A formatter of JSON lines. A library's record gets the name of the process."""

    def __init__(self, process: str) -> None:
        super().__init__()
        self._process = process

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": getattr(record, "service", self._process),
            "epoch": getattr(record, "epoch", None),
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def log_as_json(process: str) -> None:
    """Send all of this process's logs, those of libraries too, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter(process))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)


def service_logger(service: str, epoch: Callable[[], int]) -> logging.Logger:
    """Return a logger that stamps each record with the service and its current epoch."""

    def stamp(record: logging.LogRecord) -> bool:
        record.service = service
        record.epoch = epoch() or None
        return True

    logger = logging.getLogger(f"fiveshades.{service}")
    logger.setLevel(logging.INFO)
    logger.filters = [stamp]
    return logger
