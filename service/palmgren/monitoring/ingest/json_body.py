"""The JSON body of an upload. A large one has its lists of numbers read chunk by chunk.

Parsed whole, each number would cost 80 bytes, and the event loop would stand still meanwhile.
"""

import re
import secrets
from functools import partial
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import from_json

from palmgren.fatigue.arrays import Array
from palmgren.formats.json_arrays import CHUNK_BYTES, FLAT_ARRAY, Span, bracketed, read_numbers
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import as_list, describe_faults
from palmgren.monitoring.common.json_parsing import Model, parse_json, validated
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.ingest.schemas import Counts, Ranges, Samples

_FLAT_LIST = re.compile(rb'"(?:ranges|counts|values)"\s*+:\s*+' + FLAT_ARRAY)
_LIST_NAME = re.compile(rb'"(?:batches|signals|ranges|counts|values)"\s*+:')
_LISTS: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))
    for name, kind in (("ranges", Ranges), ("counts", Counts), ("values", Samples))
}


class JsonBody:
    """A parsed upload, whose batches or records stand in the list `field`.

    Call `validated` for the model, and then `numbers` for each list of numbers: in the model of a
    large body, those lists are empty.
    """

    def __init__(self, data: bytes, field: str, limits: Limits) -> None:
        self._data, self._field = data, field
        self._spans: dict[tuple[int, str], Span] = {}
        large = len(data) > CHUNK_BYTES
        self._document = self._without_lists(limits) if large else parse_json(data, limits)

    def validated(self, model: type[Model]) -> Model:
        """Check the body against `model`, and refuse it if a list is given twice."""
        upload = validated(model, self._document)
        items = as_list(self._document[self._field])
        lists = 1 + sum(len(_LISTS.keys() & item) for item in items)
        # A parser keeps only the last of two fields with one name, and the other's data is lost.
        if len(_LIST_NAME.findall(self._data)) > lists:
            raise InvalidError(f"{self._field}: This list, or one within it, is given twice.")
        return upload

    def numbers(self, index: int, name: str, parsed: list[Any]) -> Array:
        """Return the list `name` of item `index` as an array, with NaN for null.

        `parsed` is the same list in the validated model, which holds the numbers of a small body.
        """
        if (index, name) not in self._spans:
            return np.array(parsed, dtype=np.float64)
        return read_numbers(self._data, self._spans[index, name], partial(self._parse, index, name))

    def _without_lists(self, limits: Limits) -> Any:
        """Parse the body with its lists of numbers left empty, and remember their spans."""
        data, token = self._data, secrets.token_hex(8)
        spans: dict[str, Span] = {}
        kept, position, commas = [], 0, 0
        for match in _FLAT_LIST.finditer(data):
            start, end = spans[mark := f"{token}{len(spans)}"] = match.span(1)
            kept += [data[position : start - 1], f'"{mark}"'.encode()]
            position, commas = end + 1, commas + data.count(b",", start, end)
            check_count(len(spans), 2 * limits.max_batches, "Lists of numbers in the JSON")
        check_count(commas, 2 * limits.max_values, "Values in the JSON")
        try:
            document = parse_json(b"".join([*kept, data[position:]]), limits)
        except InvalidError:
            # For the fault's line and column in the body as it was sent.
            return parse_json(data, limits)
        items = as_list(document.get(self._field)) if isinstance(document, dict) else None
        for index, item in enumerate(items if isinstance(items, list) else []):
            for name in _LISTS.keys() & (item if isinstance(item, dict) else {}):
                if isinstance(item[name], str) and item[name] in spans:
                    self._spans[index, name], item[name] = spans[item[name]], []
        return document

    def _parse(self, index: int, name: str, chunk: Span, offset: int) -> list[Any]:
        try:
            items: list[Any] = _LISTS[name].validate_python(from_json(bracketed(self._data, chunk)))
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
            place = (self._field, index, name, offset + int(fault["loc"][0]))
            raise InvalidError(describe_faults([{**fault, "loc": place}])) from None
        except ValueError:
            raise self._broken(index, name, offset) from None
        if not items:
            raise self._broken(index, name, offset)
        return items

    def _broken(self, index: int, name: str, offset: int) -> InvalidError:
        place = f"{self._field}[{index}].{name}"
        message = f"{place}: The list is not valid JSON, after its first {offset:,} values."
        return InvalidError(message, "broken_json")
