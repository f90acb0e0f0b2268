"""Write Python's, numpy's and pandas's values as JSON and as query parameters."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

# `from` is a keyword in Python.
_RENAMED = {"first": "from", "last": "to"}


def as_json(document: object) -> bytes:
    """Encode a body. NaN stays NaN, which the service takes as a missing sample."""
    return json.dumps(document, default=_plain, separators=(",", ":")).encode()


def as_query(options: Mapping[str, object]) -> dict[str, Any]:
    """Encode options as query parameters. None is left out, and a list repeats its parameter."""
    given = {_RENAMED.get(name, name): v for name, v in options.items() if v is not None}
    return dict(json.loads(as_json(given)))


def _plain(value: Any) -> object:
    """Convert a value that `json` does not know, without importing the library that made it."""
    if isinstance(value, date):
        return value.isoformat()
    if type(value).__name__ == "datetime64":
        return str(value)
    if type(value).__name__ == "NAType":
        return None
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    # A table would give its columns' names, and bytes their codes, to be taken for samples.
    if isinstance(value, Iterable) and not (
        hasattr(value, "columns") or isinstance(value, bytes | bytearray)
    ):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent: give numbers, text or dates.")
