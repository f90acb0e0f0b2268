"""Parse and validate users' JSON, within limits on memory, with errors that name their place."""

import json
import re
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import describe_faults
from palmgren.monitoring.common.limits import Limits, check_count

Model = TypeVar("Model", bound=BaseModel)

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"', re.DOTALL)
_NO_BRACKET = bytes(set(range(256)) - set(b"[]{}"))
# A batch has at most this many strings (names and values), and fewer other tokens.
_TOKENS_PER_BATCH = 16
_FEW_BYTES = 1 << 16
_HEAD_BYTES = 1 << 10
_UTF8_MARK = b"\xef\xbb\xbf"
# An object within a string, which R also puts in a list. Its quotes are escaped.
_ENCODED_TWICE = re.compile(rb'\s*(\[\s*)?"(\s|\\+[nrt"]|\[)*\{(\s|\\+[nrt])*(\\+"|\\+u0022|\}")')
# Percent-encoded JSON, a field that holds JSON, or one line of fields, which no table can be.
_FORM = re.compile(rb'%7[Bb]|%5[Bb]%7[Bb]|\w+=\[?\{\s*"|[\w%.+\[\]-]++=[^\r\n]*+\s*+\Z')


def text_start(data: bytes) -> bytes:
    """Return the beginning of `data` in UTF-8, even if it is in UTF-16 or UTF-32."""
    head = data[:_HEAD_BYTES]
    return head.decode(json.detect_encoding(head), "replace").encode()


def as_utf8(data: bytes) -> bytes:
    """Convert JSON in UTF-16 or UTF-32, as PowerShell saves it, and drop a byte order mark."""
    encoding = json.detect_encoding(data)
    if encoding.startswith("utf-8"):
        return data.removeprefix(_UTF8_MARK)
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        message = f"The body begins as {encoding.upper()}, but is not valid: {error}."
        raise InvalidError(message, "broken_json") from None


def refuse_wrapped_json(data: bytes) -> None:
    """Refuse a body that was encoded as JSON twice, or as a form, and say so."""
    if data.startswith(b'{"'):
        return
    start = text_start(data)
    if _ENCODED_TWICE.match(start):
        raise InvalidError(
            "The body is a string that holds JSON: it was encoded twice. Give your HTTP library "
            "either the object to encode, or the finished text as a raw body.",
            "broken_json",
        )
    if start.startswith(b"--") and b"content-disposition: form-data" in start.lower():
        raise InvalidError(
            "The body is a form. Send the JSON, or the file's own bytes: curl --data-binary @FILE."
        )
    if _FORM.match(data):
        raise InvalidError(
            "The body is encoded as a form (x-www-form-urlencoded). Send the JSON itself, as "
            "application/json.",
            "broken_json",
        )


def parse_json(data: bytes, limits: Limits) -> Any:
    """Parse `data`, after cheap counts have shown that the result will fit in memory.

    NaN and Infinity pass here, so that the field which refuses them can name their place.
    """
    refuse_wrapped_json(data)
    data = as_utf8(data)
    if len(data) > _FEW_BYTES:
        slack = max(limits.max_batches * _TOKENS_PER_BATCH, _FEW_BYTES)
        check_count(data.count(b","), limits.max_values + slack, "Values in the JSON")
        check_count(data.count(b'"') // 2, slack, "Strings in the JSON")
        check_count(data.count(b"[") + data.count(b"{"), slack, "Lists and objects in the JSON")
    try:
        document = from_json(data)
    except ValueError as error:
        raise InvalidError(f"The body is not valid JSON: {error}.", "broken_json") from None
    if data.count(b"[") + data.count(b"{") > limits.max_nesting:
        brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NO_BRACKET), np.uint8)
        depth = np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0)
        check_count(int(depth), limits.max_nesting, "Nesting of the JSON")
    return document


def validated(model: type[Model], document: object) -> Model:
    """Validate `document` as `model`, or raise an `InvalidError` that names each fault's place."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False, include_context=False)
        raise InvalidError(describe_faults(faults)) from None
