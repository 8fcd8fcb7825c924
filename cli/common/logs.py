"""The controller's log, as sentences or as one JSON object a line, on standard error."""

import json
import logging
import logging.handlers
import queue
from collections.abc import Iterator
from contextlib import contextmanager

from lightgrove.controller import Event

from .json_output import event_json

_MAX_QUEUED_RECORDS = 10_000  # further ones are dropped


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        event = getattr(record, "event", None)
        fields = event_json(event) if isinstance(event, Event) else {"text": record.getMessage()}
        return json.dumps({"time": record.created, "level": record.levelname.lower(), **fields})


@contextmanager
def logging_to_stderr(style: str, level: str) -> Iterator[None]:
    """A thread does the writing, so that a blocked terminal cannot hold up a switchover."""
    output = logging.StreamHandler()
    output.setFormatter(_JsonFormatter() if style == "json" else logging.Formatter("%(asctime)s %(message)s"))
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler = logging.handlers.QueueHandler(records)
    handler.addFilter(lambda _: records.qsize() < _MAX_QUEUED_RECORDS)
    logger = logging.getLogger("lightgrove")
    logger.setLevel(level.upper())
    logger.addHandler(handler)
    logger.propagate = False
    writer = logging.handlers.QueueListener(records, output)
    writer.start()
    try:
        yield
    finally:
        writer.stop()
        logger.removeHandler(handler)
