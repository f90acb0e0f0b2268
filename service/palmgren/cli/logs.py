"""The log: one JSON object per line, on standard error."""

import json
import logging
from datetime import UTC, datetime

import click

from palmgren.api.middleware import request_id
from palmgren.cli.database import option

_LEVELS = click.Choice(("debug", "info", "warning", "error"), case_sensitive=False)
log_level_option = option("--log-level", type=_LEVELS, default="info")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if identifier := request_id.get():
            entry["request_id"] = identifier
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(level: str) -> None:
    """Send the log to standard error, with Palmgren's own entries from `level` up."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    # Libraries speak only of trouble: at lower levels some print connection details.
    logging.basicConfig(level="ERROR" if level == "error" else "WARNING", handlers=[handler])
    logging.getLogger("palmgren").setLevel(level.upper())
    logging.captureWarnings(True)
