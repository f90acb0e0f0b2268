"""S-N curves: the built-in ones, and custom ones, which never change under their key."""

from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from sqlalchemy import RowMapping

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN, Standard
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, InvalidError, NotFoundError
from palmgren.monitoring.common.fields import Input, Key, Number, Output, Probability, Text, is_key
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import registry
from palmgren.store.curves import insert_curve

Cycles = Annotated[Number, Field(ge=1, le=1e15)]

_BY_PLACE: TypeAdapter[tuple[int, str]] = TypeAdapter(tuple[int, str])
_BUILT_IN_PLACE = {key: index for index, key in enumerate(BUILT_IN)}


class CurveCreate(Input):
    """A new S-N curve: cycles to failure against stress range, in straight lines on log scales."""

    key: Key
    """The name by which zones and scenarios choose the curve. It can never name another curve."""
    name: Text | None = None
    """The curve's name for people, in free text. Null if it has none."""
    reference_stress_mpa: Number = Field(ge=0.1, le=100_000)
    """The stress range in MPa that fails at `reference_cycles`, on the first slope. Raising it
    lengthens the life."""
    reference_cycles: Cycles = 2e6
    """The number of cycles to failure at `reference_stress_mpa`. Raising it lengthens the life."""
    slopes: list[Annotated[Number, Field(ge=1, le=30)]] = Field(min_length=1, max_length=8)
    """The exponent m of each segment, on which cycles to failure go as range ^ -m, from the highest
    ranges down. Raising one makes the life more sensitive to the range."""
    knee_cycles: list[Cycles] = Field([], max_length=7)
    """The numbers of cycles at which each slope gives way to the next, in rising order: one fewer
    than `slopes`."""
    cutoff_cycles: Cycles | None = None
    """The cut-off, in cycles: a range with a longer life does no damage. Raising it lets smaller
    ranges count. With null, every range does damage."""
    probability: Annotated[Probability, Field(strict=True)]
    """The probability, between 0 and 1, that a detail has failed when it reaches the curve, such as
    0.05 for a design curve. Raising it shortens the life at any given probability."""
    fatigue_limit_mpa: Number | None = Field(None, gt=0, le=100_000)
    """The constant-amplitude fatigue limit in MPa, above which a spectrum counts the cycles. It
    changes no damage. Null if the curve has none."""


class Curve(Output):
    """An S-N curve: cycles to failure against stress range, in straight lines on log scales."""

    key: str
    """The name by which zones and scenarios choose the curve."""
    name: str | None
    """The curve's name for people. Null if it has none."""
    built_in: bool
    """Whether the curve comes with the service, from a standard, and so cannot be deleted."""
    reference_stress_mpa: float
    """The stress range in MPa that fails at `reference_cycles`, on the first slope."""
    reference_cycles: float
    """The number of cycles to failure at `reference_stress_mpa`, on the first slope."""
    slopes: list[float]
    """The exponent m of each segment, on which cycles to failure go as range ^ -m, from the highest
    ranges down."""
    knee_cycles: list[float]
    """The numbers of cycles at which each slope gives way to the next: one fewer than `slopes`."""
    cutoff_cycles: float | None
    """The cut-off, in cycles: a range with a longer life does no damage. Null without a cut-off."""
    cutoff_stress_mpa: float | None
    """The stress range in MPa below which cycles do no damage. Null without a cut-off."""
    probability: float
    """The probability, between 0 and 1, that a detail has failed when it reaches the curve."""
    later_log10_intercepts: list[float]
    """The log10 of the cycles to failure at 1 MPa, for each slope after the first, where the
    standard tabulates it. Empty if the segments simply meet at the knees."""
    fatigue_limit_mpa: float | None
    """The constant-amplitude fatigue limit in MPa, above which a spectrum counts the cycles. It
    changes no damage. Null if the curve has none."""


def _describe(key: str, known: Standard | RowMapping) -> Curve:
    """Describe a built-in curve, or a custom one from its row."""
    name: str | None
    if isinstance(known, Standard):
        name, curve, limit = known.name, known.curve, known.fatigue_limit_mpa
    else:
        name, limit = known["name"], known["fatigue_limit_mpa"]
        curve = SNCurve(**known["definition"])
    own = {
        "key": key,
        "name": name,
        "built_in": isinstance(known, Standard),
        "cutoff_stress_mpa": curve.cutoff_stress_mpa or None,
        "fatigue_limit_mpa": limit,
    }
    return Curve.model_validate(
        {field: getattr(curve, field) for field in Curve.model_fields.keys() - own} | own
    )


def _by_key(service: Service, keys: list[str] | None = None) -> dict[str, Standard | RowMapping]:
    """Find the built-in curves, and the custom ones among `keys`, by default all of them.

    A custom curve hides a built-in one that a later release added under its key.
    """
    with service.database.read() as connection:
        rows = registry.read_curves(connection, keys)
    return {**BUILT_IN, **{row["key"]: row for row in rows}}


def list_all(service: Service, paging: Paging) -> Page[Curve]:
    """List the built-in curves by standard, then the custom ones by key."""

    def place(curve: Curve) -> tuple[int, str]:
        return _BUILT_IN_PLACE[curve.key] if curve.built_in else len(BUILT_IN), curve.key

    after = paging.after(_BY_PLACE) or (-1, "")
    curves = (_describe(key, known) for key, known in _by_key(service).items())
    later = sorted((curve for curve in curves if place(curve) > after), key=place)
    return paging.page(later, place, lambda curve: curve)


def get(service: Service, key: str) -> Curve:
    if is_key(key) and (known := _by_key(service, [key]).get(key)):
        return _describe(key, known)
    raise NotFoundError("curve", key)


def create(service: Service, caller: Caller, new: CurveCreate) -> Curve:
    """Store a custom curve. A deleted curve's key is free only for the same numbers."""
    caller.require_all_structures("create curves")
    definition = new.model_dump(exclude={"key", "name", "fatigue_limit_mpa"})
    try:
        SNCurve(**definition)
    except ValueError as error:
        raise InvalidError(str(error)) from None
    with service.database.write() as connection:
        row = None
        if new.key not in BUILT_IN:
            row = insert_curve(connection, new.key, new.name, definition, new.fatigue_limit_mpa)
        if row is None:
            raise ConflictError(
                f"The key '{new.key}' names a curve, or once did: it can never name another.",
                "exists",
            )
        event = audit.Event("create", f"curves/{new.key}", after=_numbers(row))
        audit.record(connection, caller, None, [event])
    return _describe(new.key, row)


def delete(service: Service, caller: Caller, key: str) -> None:
    """Delete a custom curve that nothing uses. No other custom curve can then take its key."""
    caller.require_all_structures("delete curves")
    with service.database.write() as connection:
        # This waits for every edit that is taking the curve into use, so the check below sees them.
        row = registry.delete_curve(connection, key) if is_key(key) else None
        if row is None and key in BUILT_IN:
            raise ConflictError(f"The curve '{key}' is built in.")
        if row is None:
            raise NotFoundError("curve", key)
        if registry.curve_in_use(connection, key):
            raise ConflictError(f"The curve '{key}' is in use by a zone or a scenario.", "in_use")
        event = audit.Event("delete", f"curves/{key}", _numbers(row))
        audit.record(connection, caller, None, [event])


def _numbers(row: RowMapping) -> dict[str, Any]:
    """Give a custom curve's numbers, for the audit trail."""
    limit = row["fatigue_limit_mpa"]
    return {**row["definition"], **({} if limit is None else {"fatigue_limit_mpa": limit})}
