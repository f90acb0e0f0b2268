"""Parse and validate users' JSON, within limits on memory, with errors that name their place."""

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


def parse_json(data: bytes, limits: Limits) -> Any:
    """Parse `data`, after cheap counts have shown that the result will fit in memory.

    NaN and Infinity pass here, so that the field which refuses them can name their place.
    """
    data = data.removeprefix(b"\xef\xbb\xbf")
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
