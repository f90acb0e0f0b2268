"""Warnings, and the catalogue in `warnings.toml` that gives each its title, rank and advice."""

import tomllib
from collections.abc import Iterable
from importlib.resources import files
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field, TypeAdapter, computed_field

from palmgren.monitoring.common.fields import Output
from palmgren.monitoring.common.paging import Page, Paging

# The gravest first.
Severity = Literal["critical", "optimistic", "uncertain", "note"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

_SEVERITY_MEANING = (
    "How grave the warning is: `critical` calls for action now, `optimistic` means that the life "
    "may be too long, `uncertain` that it may be wrong either way, and `note` that something was "
    "skipped or assumed."
)
# What each flag says of a sensor's samples, in the messages of uploads and of results.
FLAG_PHRASES = {
    "clipped": "are cut off at one level, so their largest ranges are too small",
    "lost_peaks": "are missing at their peaks, so their largest ranges are too small",
    "low_sample_rate": "are too far apart to catch the peaks, so their ranges are too small",
    "spikes": "hold spikes, which are counted as cycles and may shorten the life",
    "summary_values": "are averages or extremes of intervals, which hide cycles",
}
_BY_CODE: TypeAdapter[str] = TypeAdapter(str)


class WarningKind(Output):
    """One entry of the catalogue of warnings."""

    code: str
    """The stable name by which a program recognises the warning."""
    title: str
    """A short heading for the warning, in plain text."""
    severity: Severity = Field(description=_SEVERITY_MEANING)
    advice: str
    """What the user should do about it, in plain text."""


def read_entries() -> dict[str, dict[str, str]]:
    """Read the catalogue's file, with the fields that only the docs show. The gravest is first."""
    entries = tomllib.loads((files(__package__) / "warnings.toml").read_text(encoding="utf-8"))
    return dict(sorted(entries.items(), key=lambda item: SEVERITIES.index(item[1]["severity"])))


CATALOGUE = {
    code: WarningKind.model_validate(entry | {"code": code})
    for code, entry in read_entries().items()
}
_RANKS = {code: rank for rank, code in enumerate(CATALOGUE)}


def kind_of(code: str) -> WarningKind:
    """Look up a code. One that a user's own file format made up is a note."""
    return CATALOGUE.get(code) or WarningKind(
        code=code, title=code.replace("_", " ").capitalize(), severity="note", advice=""
    )


# Generated clients know this schema by its released name.
class Caveat(Output):
    """A warning: a reason to act, or to trust a result less. `/v1/warnings` lists every kind."""

    code: str
    """The stable name by which a program recognises the warning."""
    zone: str | None = None
    """The key of the zone that it concerns. Null if it concerns no single zone."""
    message: str
    """What was found in this case, for a person. The wording may change."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def title(self) -> str:
        """A short heading for the warning, in plain text."""
        return kind_of(self.code).title

    @computed_field(description=_SEVERITY_MEANING)  # type: ignore[prop-decorator]
    @property
    def severity(self) -> Severity:
        return kind_of(self.code).severity


def gravest_first(warnings: Iterable[Caveat]) -> list[Caveat]:
    """Put warnings in the catalogue's order, and drop exact repeats."""
    distinct = {(one.code, one.zone, one.message): one for one in warnings}
    return sorted(distinct.values(), key=lambda one: _RANKS.get(one.code, len(_RANKS)))


# The type of an answer's `warnings`.
Warnings = Annotated[list[Caveat], AfterValidator(gravest_first)]


def list_kinds(paging: Paging) -> Page[WarningKind]:
    """List the catalogue, the gravest first."""
    start = _RANKS.get(paging.after(_BY_CODE) or "", -1) + 1
    return paging.page(list(CATALOGUE.values())[start:], lambda one: one.code, lambda one: one)
