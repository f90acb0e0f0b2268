"""Open an upload's body, and tell Palmgren's own JSON from a file."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from palmgren.formats.compression import unpack
from palmgren.formats.errors import FormatError, TooLargeError
from palmgren.formats.model import FileWarning
from palmgren.monitoring.common.errors import InvalidError, OversizedError
from palmgren.monitoring.common.json_parsing import as_utf8, refuse_wrapped_json, text_start
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.ingest.json_body import JsonBody

# A function that returns the body's bytes, so that no caller holds them once they are parsed.
Body = Callable[[], bytes]

_JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\{|\[\s*[\[\]{"\d])')
_OUR_FIELD = re.compile(rb'"(batches|signals)"\s*:')


def open_body(body: Body, field: str, limits: Limits) -> JsonBody | bytes:
    """Return Palmgren's own JSON, which has `field` at its top, or else an unpacked file."""
    data = unpack(body(), limits.max_unpacked_bytes)
    if not data or data.isspace():
        raise InvalidError("The body is empty. Send JSON, or a file's own bytes.")
    refuse_wrapped_json(data)
    if not (_JSON_START.match(data) or _JSON_START.match(text_start(data))):
        return data
    data = as_utf8(data)
    ours = _OUR_FIELD.search(data)
    if ours and ours[1].decode() != field:
        route = "cycles" if ours[1] == b"batches" else "signals"
        raise InvalidError(
            f"The body holds `{ours[1].decode()}`: post it to {route}.", "wrong_route"
        )
    if not ours and field == "signals" and b'"timestamp"' in data.lower():
        return data
    return JsonBody(data, field, limits)


def refuse_file_options(names: list[str]) -> None:
    """Refuse the named query parameters, which came with JSON but apply only to files."""
    if names:
        raise InvalidError(f"{', '.join(names)}: Only a file can use this; the body is JSON.")


@contextmanager
def translating_format_errors() -> Iterator[None]:
    """Raise a file reader's errors as the service's own."""
    try:
        yield
    except TooLargeError as error:
        raise OversizedError(str(error)) from None
    except FormatError as error:
        raise InvalidError(str(error), "unreadable_file", parameters=error.parameters) from None


def upload_warnings(found: Iterable[FileWarning]) -> list[Caveat]:
    """Turn a file reader's warnings into those of an upload's answer."""
    return [Caveat(code=one.code, message=one.message) for one in found]
