"""The report's warnings, with those of one code together."""

from dataclasses import dataclass

from palmgren.monitoring.common.warnings import Caveat, WarningKind, kind_of

_MAX_ABRIDGED_MESSAGES = 4
# The table of remaining lives says the same of every zone.
_TABULATED = ("exhausted", "inspection_due")


@dataclass(frozen=True)
class WarningGroup:
    """All the warnings of one code, with the catalogue's entry for it."""

    kind: WarningKind
    # Each message, and the zones that it is about.
    messages: dict[str, list[str]]

    @property
    def zones(self) -> list[str]:
        return list(dict.fromkeys(key for keys in self.messages.values() for key in keys))

    @property
    def printed(self) -> dict[str, list[str]]:
        """The messages to print: only the first few, if the warning is mild or in a table too."""
        if self.kind.severity in ("critical", "optimistic") and self.kind.code not in _TABULATED:
            return self.messages
        numbered = enumerate(self.messages.items())
        return {
            text: keys for n, (text, keys) in numbered if n < _MAX_ABRIDGED_MESSAGES or not keys
        }

    @property
    def other_zones(self) -> list[str]:
        """The zones that have a message which is not printed."""
        printed = self.printed
        others = (keys for text, keys in self.messages.items() if text not in printed)
        return list(dict.fromkeys(key for keys in others for key in keys))


def grouped(warnings: list[Caveat]) -> list[WarningGroup]:
    """Group warnings by code and then by message, keeping their order."""
    groups: dict[str, WarningGroup] = {}
    for warning in warnings:
        group = groups.setdefault(warning.code, WarningGroup(kind_of(warning.code), {}))
        zones = group.messages.setdefault(warning.message, [])
        zones += [warning.zone] if warning.zone else []
    return list(groups.values())
