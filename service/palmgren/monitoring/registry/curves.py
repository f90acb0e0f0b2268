"""S-N curves: the built-in ones, and custom ones, which never change under their key."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from palmgren.fatigue.curves import SNCurve
from palmgren.fatigue.standards import BUILT_IN
from palmgren.monitoring import audit
from palmgren.monitoring.common.access import Caller
from palmgren.monitoring.common.errors import ConflictError, InvalidError, NotFoundError
from palmgren.monitoring.common.fields import Input, Key, Number, Output, Probability, Text, is_key
from palmgren.monitoring.common.paging import Page, Paging
from palmgren.monitoring.service import Service
from palmgren.store import registry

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


def _describe(key: str, name: str | None, curve: SNCurve) -> Curve:
    cutoff = curve.cutoff_stress_mpa or None
    own = {"key": key, "name": name, "built_in": key in BUILT_IN, "cutoff_stress_mpa": cutoff}
    return Curve.model_validate(
        {field: getattr(curve, field) for field in Curve.model_fields.keys() - own} | own
    )


def _custom(service: Service, keys: list[str] | None = None) -> list[Curve]:
    """Read the custom curves among `keys`, by default all of them."""
    with service.database.read() as connection:
        rows = registry.read_curves(connection, keys)
    return [_describe(row["key"], row["name"], SNCurve(**row["definition"])) for row in rows]


def list_all(service: Service, paging: Paging) -> Page[Curve]:
    """List the built-in curves by standard, then the custom ones by key."""

    def place(curve: Curve) -> tuple[int, str]:
        return _BUILT_IN_PLACE.get(curve.key, len(BUILT_IN)), curve.key

    after = paging.after(_BY_PLACE) or (-1, "")
    curves = [_describe(key, known.name, known.curve) for key, known in BUILT_IN.items()]
    curves = sorted((c for c in curves + _custom(service) if place(c) > after), key=place)
    return paging.page(curves, place, lambda curve: curve)


def get(service: Service, key: str) -> Curve:
    if key in BUILT_IN:
        return _describe(key, BUILT_IN[key].name, BUILT_IN[key].curve)
    if is_key(key) and (found := _custom(service, [key])):
        return found[0]
    raise NotFoundError("curve", key)


def create(service: Service, caller: Caller, new: CurveCreate) -> Curve:
    """Store a custom curve. A deleted curve's key is free only for the same definition."""
    caller.require_all_structures("create curves")
    definition = new.model_dump(exclude={"key", "name"})
    try:
        curve = _describe(new.key, new.name, SNCurve(**definition))
    except ValueError as error:
        raise InvalidError(str(error)) from None
    with service.database.write() as connection:
        if curve.built_in or not registry.insert_curve(connection, new.key, new.name, definition):
            raise ConflictError(
                f"The key '{new.key}' names a curve, or once did: it can never name another.",
                "exists",
            )
        audit.record(
            connection, caller, None, [audit.Event("create", f"curves/{new.key}", after=definition)]
        )
    return curve


def delete(service: Service, caller: Caller, key: str) -> None:
    """Delete a custom curve that nothing uses. Its key stays reserved for its definition."""
    caller.require_all_structures("delete curves")
    if key in BUILT_IN:
        raise ConflictError(f"The curve '{key}' is built in.")
    with service.database.write() as connection:
        # This waits for every edit that is taking the curve into use, so the check below sees them.
        row = registry.delete_curve(connection, key) if is_key(key) else None
        if row is None:
            raise NotFoundError("curve", key)
        if registry.curve_in_use(connection, key):
            raise ConflictError(f"The curve '{key}' is in use by a zone or a scenario.", "in_use")
        audit.record(
            connection, caller, None, [audit.Event("delete", f"curves/{key}", row["definition"])]
        )
