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

from palmgren.fatigue.arrays import Array
from palmgren.formats import timing
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, quoted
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
_FRAGMENTED = "The TDMS file is too fragmented. Defragment it, or split it into smaller files."
# LabVIEW's time zero, in 1904, marks a waveform whose time is relative.
_EARLIEST_START = np.datetime64("1905")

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


def _read(source: Source) -> SignalFile:
    _check_segments(source.data, source.warnings)
    stream = _Metered(source.data)
    stream.allow(_METADATA_SECONDS, _MAX_METADATA_READS, 2 * len(source.data))
    with damaged_as_error("TDMS file"), np.errstate(all="ignore"), TdmsFile.open(stream) as file:
        stream.allow(_DATA_SECONDS)
        return _signals(source, file)


def _signals(source: Source, file: TdmsFile) -> SignalFile:
    found = [channel for group in file.groups() for channel in group.channels()]
    for owner in (file, *file.groups(), *found):
        _check_scales(owner.properties)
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
        waveform = [channel.properties.get(f"wf_{name}") for name in _WAVEFORM]
        key = (clock, len(channel), *waveform)
        if key not in timelines:
            timelines[key] = (
                _waveform_timeline(source, channel)
                if clock is None
                else _channel_timeline(source, found[clock], channel)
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


def _check_scales(properties: Mapping[str, Any]) -> None:
    """Refuse too many scales. npTDMS makes room for all, and may apply each many times."""
    claimed = [int(match[1]) + 1 for name in properties if (match := _SCALE.match(name))]
    if max([int(properties.get("NI_Number_Of_Scales", 0)), *claimed]) > _MAX_SCALES:
        raise TooLargeError(f"A TDMS channel has more than {_MAX_SCALES} scales.")


def _is_time(channel: TdmsChannel) -> bool:
    return len(channel) > 0 and is_time_name(channel.name)


def _unit(channel: TdmsChannel) -> str:
    properties = channel.properties
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")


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


def _waveform_timeline(source: Source, channel: TdmsChannel) -> timing.Timeline:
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
        zero_us = int(start.astype("datetime64[us]").astype(np.int64))
    else:
        zero_us = timing.start_us(options, f"Channel {name} states no start time")
    first_us = timing.after(zero_us, np.array([float(offset or 0)]), seconds)[0]
    return timing.evenly(len(channel), int(first_us), rate)


def _channel_timeline(source: Source, clock: TdmsChannel, channel: TdmsChannel) -> timing.Timeline:
    options, warnings, count = source.options, source.warnings, len(channel)
    if len(clock) < count or (
        len(clock) > count and not any(n.code == "cut_short" for n in warnings)
    ):
        if "wf_increment" in channel.properties:
            return _waveform_timeline(source, channel)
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
