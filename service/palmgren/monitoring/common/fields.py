"""The base models and field types of what users send and get.

The docstrings of these models' subclasses, and of their fields, are published in OpenAPI.
"""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import cache
from types import UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from palmgren.formats.errors import quoted, shortened
from palmgren.formats.model import EARLIEST_DAY, LATEST_DAY

KEY_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d([Tt ]\d\d:\d\d[\d:.,]*( ?([Zz]|[+-][\d:.]+))?)?", re.ASCII)
_SPACE_FOR_PLUS = re.compile(r"(:[\d.]+) (\d\d:?\d\d)$")
_JSON_TEXT = re.compile(r"\s*[\[{]")
_MAX_FAULTS_NAMED = 5


class Input(BaseModel):
    """The base of what users send. It refuses unknown fields, lest a typo pass as a default."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _with_lists_of_one(cls, given: object) -> object:
        if isinstance(given, dict):
            for name in _list_fields(cls):
                value = given.get(name)
                if isinstance(value, str) and _JSON_TEXT.match(value):
                    raise ValueError(
                        f"`{name}` is a string that holds JSON: it was encoded twice. "
                        "Send the list itself"
                    )
                if (listed := as_list(value)) is not value:
                    given = {**given, name: listed}
        return given


def as_list(value: Any) -> Any:
    """Put a lone element in a list, since R and MATLAB write a list of one as its element."""
    return [value] if isinstance(value, str | int | float | dict) and value != {} else value


@cache
def _list_fields(model: type[BaseModel]) -> list[str]:
    """Name a model's fields that take a list, as users write them."""
    fields = model.model_fields.items()
    return [field.alias or name for name, field in fields if _is_list(field.annotation)]


def _is_list(kind: object) -> bool:
    """Tell whether a type takes nothing but a list, or null."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _is_list(inner[0])
    if origin in (Union, UnionType):
        return all(option is type(None) or _is_list(option) for option in inner)
    return origin is list


class Output(BaseModel):
    """The base of what users get. Every field is present, even where it is null."""

    model_config = ConfigDict(
        serialize_by_alias=True,
        validate_by_name=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def _without_defaults(schema: dict[str, Any]) -> None:
    """Drop the defaults from a JSON schema, since a field left out of a change is not reset."""
    for field in schema["properties"].values():
        field.pop("default", None)


class Change(Input):
    """The base of a partial update. Fields that are left out keep their value."""

    model_config = ConfigDict(json_schema_extra=_without_defaults)


def _storable(text: str) -> str:
    """Refuse text that PostgreSQL cannot store."""
    if "\0" in text:
        raise ValueError("Text may not hold the NUL character")
    return text


def _spelt_as_day(value: object) -> object:
    # pydantic alone would read a number as a Unix time.
    if isinstance(value, date) or (isinstance(value, str) and _DAY.fullmatch(value)):
        return value
    raise ValueError("A day is written YYYY-MM-DD")


def _in_calendar(day: date) -> date:
    if not EARLIEST_DAY <= day <= LATEST_DAY:
        raise ValueError(f"The year must be from {EARLIEST_DAY.year} to {LATEST_DAY.year}")
    return day


def _moment(value: object) -> datetime:
    """Parse an ISO 8601 instant, which stays naive if it has no offset."""
    moment = None
    if isinstance(value, datetime):
        moment = value
    elif isinstance(value, str) and _MOMENT.fullmatch(value):
        moment = datetime.fromisoformat(value.upper())
    if moment is None:
        raise ValueError(
            "An instant is written like 2024-03-01T10:00:00, or 2024-03-01T10:00:00Z if it is UTC"
        )
    _in_calendar(moment.date())
    return moment


def _with_plus(value: object) -> object:
    """Restore the plus of an offset, which arrives as a space if a query leaves it unescaped."""
    return _SPACE_FOR_PLUS.sub(r"\1+\2", value) if isinstance(value, str) else value


@cache
def _timezones() -> set[str]:
    # "localtime" would differ from one machine to the next.
    return available_timezones() - {"localtime"}


def _known_timezone(name: str) -> str:
    if name not in _timezones():
        raise ValueError(f"{quoted(name)} is no IANA time zone, such as UTC or Europe/Paris")
    return name


Key = Annotated[str, Field(pattern=KEY_PATTERN)]
Text = Annotated[str, Field(max_length=200), AfterValidator(_storable)]
LongText = Annotated[str, Field(max_length=2_000), AfterValidator(_storable)]
Day = Annotated[date, BeforeValidator(_spelt_as_day), AfterValidator(_in_calendar)]
Moment = Annotated[datetime, BeforeValidator(_moment)]
QueryMoment = Annotated[Moment, BeforeValidator(_with_plus)]
Timezone = Annotated[str, AfterValidator(_known_timezone)]
# Strict, so that neither "3" nor true passes for a number.
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True)]
Probability = Annotated[float, Field(ge=1e-12, le=1 - 1e-12, allow_inf_nan=False)]


class Window(Input):
    """A range of days, both ends included, to which an answer is limited."""

    first: Day | None = Field(None, alias="from")
    """The first day to use, in the structure's time zone. By default the earliest there is."""
    last: Day | None = Field(None, alias="to")
    """The last day to use, itself included, in the structure's time zone. By default the latest
    there is."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first and self.last and self.last < self.first:
            raise ValueError("`to` is before `from`")
        return self


def is_key(text: str) -> bool:
    return re.fullmatch(KEY_PATTERN, text) is not None


def finite(value: float) -> float | None:
    """Return `value`, or None if it is infinite or NaN, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


def describe_faults(faults: Iterable[Mapping[str, Any]]) -> str:
    """Write pydantic's errors as sentences that begin with the place, such as `batches[0].day`."""
    sentences = []
    for fault in faults:
        place = "".join(
            f"[{step}]" if isinstance(step, int) else f".{shortened(step)}" for step in fault["loc"]
        )
        cause = "Unknown field" if fault["type"] == "extra_forbidden" else fault["msg"]
        cause = shortened(cause.removeprefix("Value error, ").rstrip("."), 300)
        sentences.append(f"{place.removeprefix('.') or 'body'}: {cause}.")
    unnamed = len(sentences) - _MAX_FAULTS_NAMED
    more = [f"There are {unnamed} more faults."] if unnamed > 0 else []
    return " ".join(sentences[:_MAX_FAULTS_NAMED] + more)
