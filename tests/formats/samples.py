"""Synthetic files in each format, all holding the same short record, and ways to read them."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
from nptdms import ChannelObject, TdmsWriter

from palmgren.formats.cycles import read_cycles
from palmgren.formats.model import SignalOptions, SizeLimits, TableOptions
from palmgren.formats.signals import read_signals

LIMITS = SizeLimits(unpacked_bytes=128 << 20, values=10_000_000)
SENSORS = {"left": "G1", "right": "G2"}

START = datetime(2024, 3, 25, 10, tzinfo=UTC)
START_US = 1_711_360_800_000_000
RATE_HZ = 2
LEFT = [0.5, 120.25, -30.0, 1250.75, 8.0]
RIGHT = [-1.5, 2.0, 33.5, -4.25, 5.5]
TIMES_US = [START_US + 500_000 * n for n in range(5)]
MOMENTS = [START.replace(tzinfo=None) + timedelta(seconds=n / RATE_HZ) for n in range(5)]
TIMESTAMPS = [moment.isoformat(" ", "milliseconds") for moment in MOMENTS]

SIGNAL_ROWS = [["time", "G1", "G2"], *map(list, zip(TIMESTAMPS, LEFT, RIGHT, strict=True))]
CYCLE_ROWS = [
    ["sensor", "day", "range", "count"],
    ["left", "2024-03-25", 120.5, 1],
    ["right", "2024-03-25", 40.25, 1500],
    ["left", "2024-03-25", 88, 0.5],
    ["left", "2024-03-26", 1250.75, 2],
]
CYCLES = {
    ("left", "2024-03-25", ""): ([120.5, 88], [1, 0.5]),
    ("right", "2024-03-25", ""): ([40.25], [1500]),
    ("left", "2024-03-26", ""): ([1250.75], [2]),
}


def signals(data, sensors=SENSORS, limits=LIMITS, timezone="UTC", **options):
    data = data.encode() if isinstance(data, str) else data
    return read_signals(data, sensors, SignalOptions(ZoneInfo(timezone), **options), limits)


def cycles(data, sensors=SENSORS, limits=LIMITS, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_cycles(data, sensors, TableOptions(**options), limits)


def by_batch(table):
    return {
        (batch.sensor, str(batch.day), batch.part): (batch.ranges.tolist(), batch.counts.tolist())
        for batch in table.batches
    }


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_is_the_record(file, unit=None):
    assert {c.sensor: c.values.tolist() for c in file.channels} == {"left": LEFT, "right": RIGHT}
    for channel in file.channels:
        assert channel.times_us.tolist() == TIMES_US
        assert (channel.sample_rate_hz, channel.unit) == (RATE_HZ, unit)


def text(rows, separator=",", decimal=".", end="\n", cell="{}"):
    def written(value):
        return cell.format(value if isinstance(value, str) else str(value).replace(".", decimal))

    return "".join(separator.join(map(written, row)) + end for row in rows)


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(**sheets):
    workbook, saved = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(saved)
    # Without the time of saving, the same sheets give the same bytes.
    return zipped({k: v for k, v in unzipped(saved.getvalue()).items() if "docProps" not in k})


def signal_xlsx():
    data = [["time", "G1", "G2"], *zip(MOMENTS, LEFT, RIGHT, strict=True)]
    return xlsx(About=[["Channel", "Maximum"], ["G1", 1250.75], ["G2", 33.5]], Data=data)


def catman(rows=None, steps=("500 ms", "500 ms")):
    times = [n / RATE_HZ for n in range(5)]
    rows = rows or list(zip(times, LEFT, times, RIGHT, strict=True))
    top = "HBM_CATMAN_DATAFILE_40\n\n26.03.2024\n08:15\nCHANNELS: 4\nSEPARATOR: 9\n"
    top += f"MAXLINES: {len(rows)}\n\n"
    about = [
        ["Zeit  1 - Messrate", "G1 CH=1", "Zeit  2 - Messrate", "G2 CH=2"],
        ["s", "µm/m", "s", "µm/m"],
        ["26.03.2024-08:15"] * 4,
        [""] * 4,
        ["T0 =25.03.2024 10:00:00"] * 4,
        [f"dt ={step}" for step in steps for _ in range(2)],
        ["0  Null", "12,5 µm/m Null"] * 2,
        [],
    ]
    return (top + text(about, "\t") + text(rows, "\t", ",", "\t\n")).encode("cp1252")


def toa5(unit="microstrain", processing="Smp"):
    top = [
        ["TOA5", "Gantry", "CR6", "1", "CR6.Std.1", "CPU:strain.cr6", "1", "Fast"],
        ["TIMESTAMP", "RECORD", "G1", "G2", "Remark"],
        ["TS", "RN", unit, unit, ""],
        ["", "", processing, processing, "Smp"],
    ]
    rows = [
        [f'"{timestamp.removesuffix(".000")}"', n, left, right, '"dry, calm"']
        for n, (timestamp, left, right) in enumerate(SIGNAL_ROWS[1:])
    ]
    return (text(top, cell='"{}"', end="\r\n") + text(rows, end="\r\n")).encode()


def fbgs(flagged=()):
    rows = [
        [f"2024-03-25T12:00:0{n // 2}+02:00", "", n + 1, f"0;{int(n in flagged)};0", left, right]
        for n, (left, right) in enumerate(zip(LEFT, RIGHT, strict=True))
    ]
    header = ["Date", "Time", "Linenumber", "Error status", "G1", "G2"]
    return text([header, *rows], "\t", end="\r\n").encode()


def osmos(**changes):
    timestamps = [moment.isoformat() for moment in MOMENTS]
    return json.dumps({"timestamp": timestamps, "G1": LEFT, "G2": RIGHT} | changes).encode()


def tdms_of(*segments):
    """Each segment is a list of (group, channel, values, properties)."""
    saved = io.BytesIO()
    with TdmsWriter(saved) as writer:
        for segment in segments:
            writer.write_segment([ChannelObject(g, c, np.array(v), p) for g, c, v, p in segment])
    return saved.getvalue()


def tdms(**changes):
    stated = {
        "wf_start_time": np.datetime64(MOMENTS[0]),
        "wf_increment": 1 / RATE_HZ,
        "unit_string": "ue",
    } | changes
    stated = {name: value for name, value in stated.items() if value is not None}
    return tdms_of(
        [("Deck", "G1", LEFT[:2], stated), ("Deck", "G2", RIGHT[:2], stated)],
        [("Deck", "G1", LEFT[2:], {}), ("Deck", "G2", RIGHT[2:], {})],
    )


def lvm(*segments, x="One", separator="\t", decimal=".", **changes):
    """Each segment is (its clock time, its first X, G1's values, G2's values)."""
    rows = [
        ["LabVIEW Measurement", ""],
        *(["Writer_Version", 2], ["Reader_Version", 2]),
        ["Separator", "Tab" if separator == "\t" else "Comma"],
        *(["Decimal_Separator", decimal], ["X_Columns", x]),
        *(["Date", "2024/03/25"], ["Time", "09:58:00"], ["***End_of_Header***", ""]),
    ]
    between = [""] * (x == "Multi")
    for clock, x0, left, right in segments or [("10:00:00", 0, LEFT, RIGHT)]:
        tags = {"Samples": len(left), "Date": "2024/03/25", "Time": clock.replace(".", decimal)}
        tags |= {"Y_Unit_Label": "ue", "X_Dimension": "Time", "X0": x0, "Delta_X": 1 / RATE_HZ}
        rows += [["", ""], ["Channels", 2, "", ""]]
        rows += [[tag, value, *between, value, ""] for tag, value in (tags | changes).items()]
        rows += [["***End_of_Header***", "", "", ""]]
        rows += [["X_Value", "G1", *["X_Value"] * len(between), "G2", "Comment"]]
        for n, (one, other) in enumerate(zip(left, right, strict=True)):
            at = "" if x == "No" else x0 + n / RATE_HZ
            rows += [[at, one, *[at] * len(between), other]]
    return text(rows, separator, decimal, "\r\n").encode()


# Format: its builder, and the unit that it states.
FORMATS = {
    "csv": (lambda: text(SIGNAL_ROWS).encode(), None),
    "tsv": (lambda: text(SIGNAL_ROWS, "\t").encode(), None),
    "xlsx": (signal_xlsx, None),
    "catman": (catman, "microstrain"),
    "toa5": (toa5, "microstrain"),
    "fbgs": (fbgs, None),
    "tdms": (tdms, "microstrain"),
    "lvm": (lvm, "microstrain"),
    "osmos": (osmos, "mm/m"),
}
