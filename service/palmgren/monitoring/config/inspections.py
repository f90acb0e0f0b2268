"""Inspections, as users send and get them."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from palmgren.fatigue.inspections import METHODS, Detection
from palmgren.monitoring.common.fields import Change, Day, Input, Key, LongText, Number

Method = Literal["magnetic-particle", "eddy-current", "close-visual", "visual"]
Found = Literal["nothing", "crack"]
ZoneKeys = Annotated[list[Key], Field(min_length=1, max_length=10_000, fail_fast=True)]


class _InspectionFields(Input):
    method: Method | None = None
    """How the details were inspected, which sets the two figures of detection. These presets are
    Palmgren's, not a standard's. Null if the two figures are given instead."""
    detectable_from: Annotated[Number, Field(ge=0.01, le=1)] | None = None
    """The share α of a detail's life from which its crack can be found, up to 1. Lowering it earns
    more life. Null if `method` sets it."""
    detection_probability: Annotated[Number, Field(ge=0, le=0.999)] | None = None
    """The chance q that such a crack is found, from 0 to under 1. Raising it earns more life. Null
    if `method` sets it."""
    note: LongText | None = None
    """Who inspected, and what they saw, in free text. Null if there is no note."""


class InspectionCreate(_InspectionFields):
    """A new inspection. One that found nothing needs a `method`, or both figures of detection."""

    key: Key
    """The inspection's name in URLs: unique in its structure, and never changed."""
    day: Day
    """The day of the inspection, in the structure's time zone. It cannot be in the future."""
    found: Found
    """What was found in all of `zones`: `nothing`, which lengthens the remaining life, or a
    `crack`, which ends it until the zone gets a new service date."""
    zones: ZoneKeys | None = None
    """The keys of the zones whose like details were all inspected. Null stands for all zones that
    exist now, and is refused with a crack."""


class InspectionUpdate(_InspectionFields, Change):
    """The fields of an inspection to change. Those left out keep their value."""

    day: Day = Field(default_factory=date.today)
    """The day of the inspection, in the structure's time zone. It cannot be in the future."""
    found: Found = "nothing"
    """What was found in all of `zones`. A change to `crack` must name the zones too."""
    zones: ZoneKeys = Field(default_factory=list)
    """The keys of the zones whose like details were all inspected."""


class Inspection(InspectionCreate):
    """An inspection of some zones on one day, and what it found."""

    zones: list[Key]
    """The keys of the zones whose like details were all inspected."""

    def earns_life(self, since: date, as_of: date) -> bool:
        """Tell whether it counts, on `as_of`, as a clean one for a zone that began on `since`."""
        return self.found == "nothing" and since < self.day <= as_of

    @property
    def detection(self) -> Detection:
        """What the inspection could find. A crack may be recorded without saying so."""
        if self.method:
            return METHODS[self.method]
        return Detection(self.detectable_from or 1.0, self.detection_probability or 0.0)
