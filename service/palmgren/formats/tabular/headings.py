"""Reads column headings: the unit that each states, and the sensor that it stands for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from palmgren.fatigue.units import Unit
from palmgren.formats.errors import FormatError, listed, quoted
from palmgren.formats.model import FileWarning, accepts_notes

TIME_KEYWORD = "time"

_SPELLINGS: dict[Unit, str] = {
    "microstrain": "microstrain μm/m um/m με uε μe ue μstrain ustrain μstr ustr "
    "μeps ueps microepsilon micron/m μin/in uin/in 1e-6 10^-6",
    "mm/m": "mm/m millistrain mstrain mε ‰",
    "strain": "strain m/m mm/mm in/in ε",
    "MPa": "mpa n/mm2 n/mm^2 megapascal",
}
_UNITS = {text: unit for unit, texts in _SPELLINGS.items() for text in texts.split()}
_TIME_SPELLINGS = {
    1.0: "s sec secs second seconds",
    1e-3: "ms msec millisecond milliseconds",
    1e-6: "μs us usec microseconds",
    1e-9: "ns nanoseconds",
    60.0: "min minute minutes",
    3600.0: "h hr hour hours",
    86400.0: "d day days",
}
_SECONDS = {text: size for size, texts in _TIME_SPELLINGS.items() for text in texts.split()}
_OTHER_SPELLINGS = (
    "°c °f degc degf k n kn mn kip kips lbf kg t nm knm m cm mm μm um in v mv mv/v ma g m/s2 "
    "mm/s hz pa kpa gpa bar psi ksi % deg ° ohm"
)
_KNOWN = {*_UNITS, *_SECONDS, *_OTHER_SPELLINGS.split()}
_UNSTATED = {"", "-", "none", "unitless", "n/a"}

_LONGEST_HEADING = 200
_BRACKETED = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?: in | / |, ?|[ _/])(?=([^ _]+)$)")
_SPACING = re.compile(r"[\s_]+|(?<=\w)-(?=\w)")
_COMMENT_MARK = re.compile(r"^[#%] *(?=[^\W\d])")
_NEEDLESS_SPACE = re.compile(r"(?<![0-9]) | (?![0-9])")


def loose(name: str) -> str:
    """Strip a name of its case, its spacing and a comment mark in front.

    A gap between digits stays: G1-1 is not G11.
    """
    name = _COMMENT_MARK.sub("", unicodedata.normalize("NFKC", name[:_LONGEST_HEADING]))
    return _NEEDLESS_SPACE.sub("", _SPACING.sub(" ", name.casefold()))


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and the unit after it, which may be empty or unknown.

    >>> split_unit("G1 [µm/m]"), split_unit("range_MPa"), split_unit("temp(2)")
    (('G1', 'µm/m'), ('range', 'MPa'), ('temp(2)', ''))
    """
    if len(heading) > _LONGEST_HEADING:
        return heading, ""
    if match := _BRACKETED.fullmatch(heading):
        unit = (match[2] or match[3] or match[4] or "").strip()
        if match[1].strip() and not unit.replace(",", "").isdigit():
            # Engineers write [-] for a ratio, which for a strain is m/m.
            return match[1].strip(" _"), "m/m" if unit == "-" else unit
    elif (match := _SUFFIXED.match(heading)) and is_unit(match[2]):
        return match[1].strip(), match[2]
    return heading, ""


def is_unit(text: str) -> bool:
    """Whether the text is a known unit of any quantity."""
    return _unit_key(text) in _KNOWN


def is_sensor_unit(text: str) -> bool:
    """Whether the text is a unit of strain or stress."""
    return _unit_key(text) in _UNITS


def sensor_unit(column: str, *stated: str) -> Unit | None:
    """Return the strain or stress unit that a column states, or None if it states none.

    `stated` has the text of each place that may state one. Another kind of unit is refused, and so
    are two that differ.
    """
    units = set()
    for text in stated:
        if (key := _unit_key(text)) in _UNITS:
            units.add(_UNITS[key])
        elif key not in _UNSTATED:
            raise FormatError(
                f"Column {quoted(column)} states the unit {quoted(text)}, which is not one of "
                "microstrain (µm/m), mm/m, strain (m/m) and MPa."
            )
    if len(units) > 1:
        raise FormatError(f"Column {quoted(column)} states different units: {listed(stated)}.")
    return units.pop() if units else None


def seconds_per(unit: str) -> float | None:
    """Return the seconds in a unit of time, or None if `unit` is not one."""
    return _SECONDS.get(_unit_key(unit))


def heading_unit(heading: str, channel: str | None) -> str:
    """Find the unit in a sensor's column heading. `channel` is None if matched by position.

    The end of a channel's own name is no unit in "Flange (left)", "Web_N" or "Deck strain".
    """
    name, unit = split_unit(heading)
    if channel is not None and loose(heading) != loose(channel):
        return unit
    bracketed = heading[len(name) :].lstrip(" _")[:1] in ("[", "(", "{")
    if bracketed:
        return unit if is_sensor_unit(unit) or (len(unit) > 1 and is_unit(unit)) else ""
    return unit if is_sensor_unit(unit) and unit.lower() != "strain" else ""


class Channels:
    """Matches column headings to sensors, by channel name or by the `columns` parameter.

    `sensors` maps each sensor's key to its channel name.
    """

    def __init__(self, sensors: Mapping[str, str], columns: tuple[str, ...] | None) -> None:
        self._sensors, self.columns = sensors, columns
        self._exact = set(sensors.values())
        self._loose: dict[str, set[str]] = defaultdict(set)
        for channel in self._exact:
            self._loose[loose(channel)].add(channel)

    def knows(self, heading: str) -> bool:
        """Whether the heading is a sensor's channel, allowing for case, spacing and a unit."""
        return heading in self._exact or bool(heading and self._alike(heading))

    def name(self, sensor: str) -> str | None:
        """Return the sensor's channel name, or None if columns are matched by position."""
        return None if self.columns else self._sensors[sensor]

    @accepts_notes
    def match(self, headings: Sequence[str], warnings: list[FileWarning]) -> dict[str, int]:
        """Map the key of each sensor in the file to its column's index, in the file's order."""
        if self.columns:
            return self._by_position(self.columns, len(headings))
        exact: dict[str, list[int]] = defaultdict(list)
        alike: dict[str, list[int]] = defaultdict(list)
        for column, heading in enumerate(headings):
            if heading in self._exact:
                exact[heading].append(column)
        for column, heading in enumerate(headings):
            if heading and heading not in exact:
                channels = sorted(self._alike(heading) - exact.keys())
                if len(channels) > 1:
                    raise FormatError(
                        f"Column {quoted(heading)} could be any of the channels "
                        f"{listed(channels)}. Give one of them this very name, or pass columns.",
                        parameters=["columns"],
                    )
                for channel in channels:
                    alike[channel].append(column)
        found = exact | alike
        for channel, columns in found.items():
            if len(columns) > 1:
                raise FormatError(
                    f"Channel {quoted(channel)} could be any of the columns "
                    f"{listed(headings[n] for n in columns)}. Rename them, or pass columns.",
                    parameters=["columns"],
                )
        if not found:
            raise self.no_match(headings)
        pairs = [(found[name][0], key) for key, name in self._sensors.items() if name in found]
        respelt = [
            headings[n] for name, (n,) in alike.items() if split_unit(headings[n])[0] != name
        ]
        if respelt:
            message = f"Matched to channels despite their case or spacing: {listed(respelt)}."
            warnings.append(FileWarning("loose_match", message))
        return {sensor: column for column, sensor in sorted(pairs)}

    def no_match(self, headings: Sequence[str]) -> FormatError:
        """Build the error for a file in which no column matches a sensor."""
        return FormatError(
            f"No column matches a sensor. The file's columns are {listed(filter(None, headings))}; "
            f"the sensors' channels are {listed(self._sensors.values())}. Set a sensor's channel "
            "to its column's name, or pass columns with the sensors' keys by position.",
            parameters=["columns"],
        )

    def _alike(self, heading: str) -> set[str]:
        whole = self._loose.get(loose(heading))
        return whole or self._loose.get(loose(split_unit(heading)[0]), set())

    def _by_position(self, columns: tuple[str, ...], width: int) -> dict[str, int]:
        check_entries(columns, width)
        found: dict[str, int] = {}
        for column, sensor in enumerate(columns):
            if sensor in ("", TIME_KEYWORD):
                continue
            if sensor not in self._sensors:
                raise FormatError(
                    f"columns names {quoted(sensor)}, but the sensors are {listed(self._sensors)}.",
                    parameters=["columns"],
                )
            if found.setdefault(sensor, column) != column:
                raise FormatError(f"columns names {quoted(sensor)} twice.", parameters=["columns"])
        if not found:
            raise FormatError("columns names no sensor.", parameters=["columns"])
        return found


def check_entries(columns: Sequence[str], width: int) -> None:
    """Refuse a `columns` parameter that has not one entry for each of `width` columns."""
    if len(columns) < width or any(columns[width:]):
        may_be_split = (len(columns), width) == (1, 2)
        hint = " If the file is one column with decimal commas, pass decimal=comma."
        raise FormatError(
            f"columns has {len(columns)} entries, but the file has {width} columns. "
            f"Leave an entry empty to skip a column.{hint * may_be_split}",
            parameters=["columns", "decimal"] if may_be_split else ["columns"],
        )


def _unit_key(text: str) -> str:
    # "Â" is what remains of UTF-8's micro sign after a trip through cp1252.
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADING].replace("Â", ""))
    return "".join(text.casefold().split()).strip("[](){}").replace("strains", "strain")
