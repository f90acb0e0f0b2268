"""An upload's JSON. A large body's lists of numbers are read a stretch at a time.

Parsed whole, each number would cost 80 bytes, and the event loop would stand still meanwhile.
"""

import re
import secrets
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import from_json

from palmgren.fatigue.arrays import Array
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.fields import describe_faults
from palmgren.monitoring.common.json_parsing import Model, parse_json, validated
from palmgren.monitoring.common.limits import Limits, check_count
from palmgren.monitoring.ingest.schemas import Counts, Ranges, Samples

_STRETCH_BYTES = 1 << 20
_FLAT_LIST = re.compile(rb'"(?:ranges|counts|values)"\s*+:\s*+\[([^\[\]{}]*+)\]')
_LIST_NAME = re.compile(rb'"(?:batches|signals|ranges|counts|values)"\s*+:')
_LISTS: dict[str, TypeAdapter[Any]] = {
    name: TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))
    for name, kind in (("ranges", Ranges), ("counts", Counts), ("values", Samples))
}


class JsonBody:
    """`field` holds the items. In the model, each list that is left for `numbers` is empty."""

    def __init__(self, data: bytes, field: str, limits: Limits) -> None:
        self._data, self._field = data, field
        self._spans: dict[tuple[int, str], tuple[int, int]] = {}
        large = len(data) > _STRETCH_BYTES
        self._document = self._without_lists(limits) if large else parse_json(data, limits)

    def validated(self, model: type[Model]) -> Model:
        upload = validated(model, self._document)
        lists = 1 + sum(len(_LISTS.keys() & item) for item in self._document[self._field])
        # A parser keeps only the last of two fields with one name, and the other's data is lost.
        if len(_LIST_NAME.findall(self._data)) > lists:
            raise InvalidError(f"{self._field}: This list, or one within it, is given twice.")
        return upload

    def numbers(self, index: int, name: str, parsed: list[Any]) -> Array:
        """An item's list, given that of the validated model. Null becomes NaN."""
        if (index, name) not in self._spans:
            return np.array(parsed, dtype=np.float64)
        data, (start, end) = self._data, self._spans[index, name]
        numbers, done = np.empty(data.count(b",", start, end) + 1), 0
        while start <= end:
            comma = data.find(b",", start + _STRETCH_BYTES, end)
            stop = end if comma < 0 else comma
            stretch = self._stretch(data[start:stop], index, name, done)
            if not stretch and len(numbers) > 1:
                raise self._broken(index, name, done)
            numbers[done : done + len(stretch)] = np.array(stretch, dtype=np.float64)
            start, done = stop + 1, done + len(stretch)
        return numbers[:done]

    def _without_lists(self, limits: Limits) -> Any:
        data, token = self._data, secrets.token_hex(8)
        spans: dict[str, tuple[int, int]] = {}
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
        items = document.get(self._field) if isinstance(document, dict) else None
        for index, item in enumerate(items if isinstance(items, list) else []):
            for name in _LISTS.keys() & (item if isinstance(item, dict) else {}):
                if isinstance(item[name], str) and item[name] in spans:
                    self._spans[index, name], item[name] = spans[item[name]], []
        return document

    def _stretch(self, text: bytes, index: int, name: str, offset: int) -> list[Any]:
        try:
            return list(_LISTS[name].validate_python(from_json(b"[%b]" % text)))
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
            place = (self._field, index, name, offset + int(fault["loc"][0]))
            raise InvalidError(describe_faults([{**fault, "loc": place}])) from None
        except ValueError:
            raise self._broken(index, name, offset) from None

    def _broken(self, index: int, name: str, offset: int) -> InvalidError:
        place = f"{self._field}[{index}].{name}"
        message = f"{place}: The list is not valid JSON, after its first {offset:,} values."
        return InvalidError(message, "broken_json")
