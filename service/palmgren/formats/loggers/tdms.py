"""NI TDMS, through npTDMS. Time comes from a channel's waveform, or its group's time channel."""

import io
import logging
import re
import struct
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.log import log_manager
from nptdms.reader import TdmsReader
from nptdms.scaling import get_scaling
from nptdms.timestamp import TdmsTimestamp

from palmgren.fatigue.arrays import Array, IntArray
from palmgren.formats import timing
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, listed, quoted
from palmgren.formats.model import FileWarning, SignalFile
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.header import is_time_name
from palmgren.formats.tabular.headings import heading_unit, seconds_per, sensor_unit, split_unit

_LEAD_IN_BYTES = 28
_HAS_METADATA, _BIG_ENDIAN = 1 << 1, 1 << 6
_MAX_SEGMENTS = 100_000
_MAX_OBJECTS = 200_000
_MAX_METADATA_READS = 2_000_000
_METADATA_SECONDS, _DATA_SECONDS = 8, 30
_MAX_SCALES = 8
_WAVEFORM = ("start_time", "start_offset", "increment", "xunit_string")
_SCALE = re.compile(r"NI_Scale\[(\d+)\]")
_UNITS = ("unit_string", "ni_unitdescription")
_STARTS = ("wf_start_time", "wf_start_offset")
# The properties that decide what a sample means, and when it was taken.
_DECISIVE = re.compile("|".join((*_UNITS, *_STARTS, "wf_increment", "NI_Scal")), re.IGNORECASE)
_FRAGMENTED = (
    "The TDMS file is too fragmented. Split it into smaller files or, if it holds one unbroken "
    "run, defragment it."
)
# LabVIEW's time zero, in 1904, marks a waveform whose time is relative.
_EARLIEST_START = np.datetime64("1905")

# Each property that varies, and its values by the sample from which each holds.
_Changes = dict[str, dict[int, Any]]

# npTDMS prints to the console what we report as a warning.
log_manager.set_level(logging.ERROR)


class _Metered(io.BytesIO):
    """A stream with a budget of time, reads and bytes.

    It stops npTDMS, whose work grows with what a file claims and not with its size.
    """

    def allow(self, seconds: float, reads: float = np.inf, size: float = np.inf) -> None:
        self._deadline, self._reads, self._size = time.thread_time() + seconds, reads, size

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._spend(len(data))
        return data

    def readinto(self, buffer: Any, /) -> int:
        size = super().readinto(buffer)
        self._spend(size)
        return size

    def _spend(self, size: int) -> None:
        self._reads -= 1
        self._size -= size
        if self._reads < 0 or self._size < 0 or time.thread_time() > self._deadline:
            raise TooLargeError(_FRAGMENTED)


class _History(TdmsReader):  # type: ignore[misc]
    """The values that each property takes from segment to segment. npTDMS keeps only the last."""

    def __init__(self, stream: _Metered) -> None:
        super().__init__(stream)
        self._values: dict[str, _Changes] = {}
        self._segments_seen = 0
        self.read_metadata()
        if self.object_metadata and not self._segments_seen:
            raise FormatError("The installed npTDMS does not show each segment's properties.")

    def _read_segment_metadata(self, *args: Any, **kwargs: Any) -> Any:
        segment, properties = super()._read_segment_metadata(*args, **kwargs)
        self._segments_seen += 1
        for path, pairs in (properties or {}).items():
            known = self.object_metadata.get(path)
            # The file and its groups have no samples by which to place a change.
            at = (known.num_values if known else 0) if "'/'" in path else -self._segments_seen
            for name, value in pairs:
                if _DECISIVE.match(name):
                    self._values.setdefault(path, {}).setdefault(name, {})[at] = value
        return segment, properties

    def changes(self, path: str, samples: int) -> _Changes:
        """Find the properties of the object at `path` that vary within its `samples`."""
        changes = {}
        for name, values in self._values.get(path, {}).items():
            held = {at: value for at, value in values.items() if at < samples}
            if len(set(map(str, held.values()))) > 1:
                changes[name] = held
        return changes


def _read(source: Source) -> SignalFile:
    _check_segments(source.data, source.warnings)
    stream = _Metered(source.data)
    stream.allow(_METADATA_SECONDS, _MAX_METADATA_READS, 2 * len(source.data))
    with damaged_as_error("TDMS file"), np.errstate(all="ignore"):
        history = _History(stream)
        stream.seek(0)
        stream.allow(_METADATA_SECONDS)
        with TdmsFile.open(stream) as file:
            stream.allow(_DATA_SECONDS)
            return _signals(source, file, history)


def _signals(source: Source, file: TdmsFile, history: _History) -> SignalFile:
    found = [channel for group in file.groups() for channel in group.channels()]
    names = [
        path if source.channels.knows(path := f"{each.group_name}/{each.name}") else each.name
        for each in found
    ]
    matched = source.channels.match(names, source.warnings)
    source.limits.check_values(sum(len(found[n]) for n in matched.values()))
    clocks = {each.group_name: n for n, each in reversed(list(enumerate(found))) if _is_time(each)}
    channels = []
    timelines: dict[object, timing.Timeline] = {}
    for sensor, n in matched.items():
        channel = found[n]
        if not len(channel):
            source.warnings.append(
                FileWarning("empty_channel", f"{quoted(names[n])} has no samples.")
            )
            continue
        unit = sensor_unit(
            names[n], heading_unit(names[n], source.channels.name(sensor)), _unit(channel)
        )
        clock = clocks.get(channel.group_name)
        for used in (channel,) if clock is None else (channel, found[clock]):
            _check_meaning(file, used, history)
        starts = history.changes(channel.path, len(channel))
        waveform = [channel.properties.get(f"wf_{name}") for name in _WAVEFORM]
        key = (clock, len(channel), *waveform, str(starts))
        if key not in timelines:
            timelines[key] = (
                _waveform_timeline(source, channel, starts)
                if clock is None
                else _channel_timeline(source, found[clock], channel, starts)
            )
        channels.append(source.channel(sensor, names[n], unit, timelines[key], _values(channel)))
    if not channels:
        raise FormatError("The TDMS file has no samples for any of the sensors.")
    return source.result("tdms", channels, names, [*matched.values(), *clocks.values()])


def _check_segments(data: bytes, warnings: list[FileWarning]) -> None:
    if data.startswith(b"TDSh"):
        raise FormatError("The file is a TDMS index, which has no samples. Send the .tdms file.")
    position = segments = objects = 0
    while data.startswith(b"TDSm", position) and position + _LEAD_IN_BYTES + 4 <= len(data):
        (contents,) = struct.unpack_from("<L", data, position + 4)
        order = ">" if contents & _BIG_ENDIAN else "<"
        length, _, listed = struct.unpack_from(f"{order}QQL", data, position + 12)
        segments += 1
        objects += listed if contents & _HAS_METADATA else 0
        if segments > _MAX_SEGMENTS or objects > _MAX_OBJECTS:
            raise TooLargeError(_FRAGMENTED)
        position += _LEAD_IN_BYTES + length
        if position > len(data):
            break
    if position != len(data):
        message = "The TDMS file's last segment is incomplete. Its whole samples were read."
        warnings.append(FileWarning("cut_short", message))


def _check_meaning(file: TdmsFile, channel: TdmsChannel, history: _History) -> None:
    """Refuse a channel whose scale is not understood, or whose scale, unit or rate changes."""
    group = file[channel.group_name]
    for path, owner in ((channel.path, channel), (group.path, group), ("/", file)):
        _check_scales(channel.name, owner.properties)
        if changing := sorted(history.changes(path, len(channel)).keys() - _STARTS):
            raise FormatError(
                f"Channel {quoted(channel.name)} changes its {quoted(changing[0])} within the "
                "file. Write each setting's samples to a file of their own."
            )


def _check_scales(channel: str, properties: Mapping[str, Any]) -> None:
    # npTDMS makes room for all the scales, and may apply each many times.
    claimed = [int(match[1]) + 1 for name in properties if (match := _SCALE.match(name))]
    if max([int(properties.get("NI_Number_Of_Scales", 0)), *claimed]) > _MAX_SCALES:
        raise TooLargeError(f"A TDMS channel has more than {_MAX_SCALES} scales.")
    kinds = [kind for name, kind in properties.items() if name.endswith("]_Scale_Type")]
    unscaled = properties.get("NI_Scaling_Status") != "scaled"
    # Where it does not know one scale, npTDMS drops them all and gives raw counts.
    if kinds and unscaled and get_scaling(properties, {}, {}) is None:
        raise FormatError(
            f"Channel {quoted(channel)} holds raw values, and its scales ({listed(kinds)}) cannot "
            "all be applied. Export the scaled values from LabVIEW or DIAdem."
        )


def _is_time(channel: TdmsChannel) -> bool:
    # Only its unit tells a temperature T from a time.
    name = f"T [{_unit(channel)}]" if channel.name == "T" else channel.name
    return len(channel) > 0 and is_time_name(name)


def _unit(channel: TdmsChannel) -> str:
    properties = {name.lower(): value for name, value in channel.properties.items() if value}
    return str(next((properties[name] for name in _UNITS if name in properties), ""))


def _values(channel: TdmsChannel) -> Array:
    if channel.dtype.kind not in "iuf":
        raise FormatError(f"Channel {quoted(channel.name)} does not hold numbers.")
    values: Array = np.require(channel.read_data(), np.float64, "W")
    if len(values) != len(channel):
        raise FormatError(f"Channel {quoted(channel.name)} lacks some of its samples.")
    if (infinite := np.isinf(values)).any():
        raise FormatError(
            f"Row {infinite.argmax() + 1}, channel {quoted(channel.name)} is infinite."
        )
    return values


def _waveform_timeline(source: Source, channel: TdmsChannel, starts: _Changes) -> timing.Timeline:
    start, offset, step, unit = (channel.properties.get(f"wf_{name}") for name in _WAVEFORM)
    options, name = source.options, quoted(channel.name)
    if (seconds := seconds_per(str(unit or "s"))) is None:
        raise FormatError(f"Channel {name} runs over {quoted(unit)}, which is no unit of time.")
    dated = isinstance(start, np.datetime64) and start > _EARLIEST_START
    rate = 1 / (float(step) * seconds) if step else None
    # LabVIEW gives plain arrays a step of 1 and no start, whatever their rate.
    if rate is None or (step == 1 and not dated):
        rate = options.sample_rate_hz
    if rate is None:
        raise FormatError(
            f"Channel {name} states no sample rate. Pass sample_rate_hz.",
            parameters=["sample_rate_hz"],
        )
    timing.check_rate(options.sample_rate_hz, rate)
    if dated:
        timing.warn_of_unused_start(options, source.warnings)
        zero_us = _micros(start)
    else:
        zero_us = timing.start_us(options, f"Channel {name} states no start time")
    if not starts:
        first_us = timing.after(zero_us, np.array([float(offset or 0)]), seconds)[0]
        return timing.evenly(len(channel), int(first_us), rate)
    firsts, shifts = _runs(starts, seconds, float(offset or 0))
    if dated and "wf_start_time" in starts:
        zero_us = _micros(next(iter(starts["wf_start_time"].values())))
    counts = np.diff(firsts, append=len(channel))
    times = timing.in_runs(timing.after(zero_us, shifts, 1), counts, 1 / rate)
    return timing.timeline(times, np.arange(1, len(times) + 1), None, source.warnings)


def _runs(starts: _Changes, unit_seconds: float, offset: float) -> tuple[IntArray, Array]:
    """Find the first sample of each run with a start of its own, and its seconds after zero."""
    dates, offsets = starts.get("wf_start_time", {}), starts.get("wf_start_offset", {})
    first = date = next(map(_micros, dates.values()), 0)
    offset = next(iter(offsets.values()), offset)
    runs: dict[int, float] = {}
    last = None
    for at in sorted({0, *dates, *offsets}):
        date, offset = _micros(dates[at]) if at in dates else date, offsets.get(at, offset)
        if (shift := (date - first) / 1e6 + float(offset) * unit_seconds) != last:
            runs[at] = last = shift
    return np.array(list(runs)), np.array(list(runs.values()))


def _micros(moment: Any) -> int:
    if isinstance(moment, TdmsTimestamp):
        moment = moment.as_datetime64()
    return int(moment.astype("datetime64[us]").astype(np.int64))


def _channel_timeline(
    source: Source, clock: TdmsChannel, channel: TdmsChannel, starts: _Changes
) -> timing.Timeline:
    options, warnings, count = source.options, source.warnings, len(channel)
    if len(clock) < count or (
        len(clock) > count and not any(n.code == "cut_short" for n in warnings)
    ):
        if "wf_increment" in channel.properties:
            return _waveform_timeline(source, channel, starts)
        raise FormatError(
            f"Channel {quoted(channel.name)} has {count:,} samples, "
            f"but its time channel {quoted(clock.name)} has {len(clock):,}."
        )
    source.limits.check_values(len(clock))
    rows = np.arange(1, count + 1)
    if clock.dtype.kind == "M":
        timing.warn_of_unused_start(options, warnings)
        micros = clock.read_data()[:count].astype("datetime64[us]").view(np.int64)
        times = timing.after(0, micros.astype(np.float64), 1e-6, rows)
    else:
        unit = _unit(clock) or split_unit(clock.name)[1]
        times = timing.from_numbers(
            _values(clock)[:count], rows, clock.name, unit, options, warnings
        )
    return timing.timeline(times, rows, options.sample_rate_hz, warnings)


FORMAT = Format(recognises=lambda source: source.data.startswith((b"TDSm", b"TDSh")), read=_read)
