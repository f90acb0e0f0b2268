"""Any bytes give a sound result or a FormatError, within the limits."""

import gzip
import random
import struct

import numpy as np
import pytest

from palmgren.formats.errors import FormatError, TooLargeError
from palmgren.formats.model import SizeLimits
from tests.formats import samples
from tests.formats.samples import CYCLE_ROWS, FORMATS, SIGNAL_ROWS, START, cycles, signals, text

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 250
SHEET = "xl/worksheets/sheet1.xml"
MATRIX = b'sensor,day,from,0-20,"(20, 40]"\nleft,2024-03-25,"(0, 20]",1,2\nleft,2024-03-25,40,,3\n'
SPLINTERS = [
    *(bytes([byte]) for byte in b'\n\r\t ,;".:-+#/[]{}()<>e09\x00\x1f\xff'),
    *(b"1e999", b"9" * 30, b"NaN", b"True", b"\xff\xff\xff\x7f", b"\xef\xbb\xbf", b"\\ud800"),
    *(b"time", b"G1", b"range", b"03/04/2024", b"10:00", b"\xc2\x85", b"\n\n", b'""'),
]
SIGNAL_OPTIONS = [
    {},
    {"start": START},
    {"start": START, "sample_rate_hz": 2, "flagged": "drop", "no_data": 8},
    {"columns": ("time", "left", "right"), "start": START},
    {"decimal": "comma", "date_order": "mdy", "timezone": "America/New_York"},
]


def mutated(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.8:
        parts = samples.unzipped(data)
        name = rng.choice(
            [name for name in parts if name.startswith("xl/") and "theme" not in name]
        )
        return samples.zipped(parts | {name: mutated(parts[name], rng)})
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(data) + 1)
        elsewhere = rng.randrange(len(data) + 1)
        splinter = rng.choice(SPLINTERS)
        data = rng.choice(
            [
                data[:at] + splinter + data[at:],
                data[:at] + splinter + data[at + len(splinter) :],
                data[:at] + data[at + rng.randrange(1, 12) :],
                data[:at] + data[elsewhere : elsewhere + 40] + data[at:],
                data.replace(data[at : at + 1], splinter) if rng.random() < 0.5 else data[:at],
            ]
        )
    return data


def outcomes(read, data, options, seed):
    rng, results = random.Random(seed), []
    for _ in range(ROUNDS):
        try:
            results.append(read(mutated(data, rng), **rng.choice(options)))
        except FormatError as error:
            message = str(error)
        else:
            message = " ".join(warning.message for warning in results[-1].warnings)
        assert message.isprintable()
    assert 0 < len(results) < ROUNDS
    return results


@pytest.mark.parametrize("name", FORMATS)
def test_fuzzed_signal_files(name):
    for file in outcomes(signals, FORMATS[name][0](), SIGNAL_OPTIONS, name):
        assert file.channels
        for channel in file.channels:
            assert len(channel.values) == len(channel.times_us) > 0
            assert (np.diff(channel.times_us) >= 0).all()
            assert not np.isinf(channel.values).any()
            assert 0 < channel.sample_rate_hz < np.inf


@pytest.mark.parametrize(
    "data",
    [
        text(CYCLE_ROWS).encode(),
        text(CYCLE_ROWS, " ", ",").encode(),
        samples.xlsx(A=CYCLE_ROWS),
        MATRIX,
    ],
    ids=["csv", "spaces", "xlsx", "matrix"],
)
def test_fuzzed_cycle_tables(data):
    for table in outcomes(cycles, data, [{}, {"decimal": "comma", "date_order": "dmy"}], 1):
        assert table.batches
        for batch in table.batches:
            assert len(batch.ranges) == len(batch.counts) == len(batch.rows) > 0
            assert all(0 <= value < np.inf for value in (*batch.ranges, *batch.counts))


@pytest.mark.parametrize("name", FORMATS)
def test_limit_on_values(name):
    with pytest.raises(TooLargeError):
        signals(FORMATS[name][0](), limits=SizeLimits(1 << 20, 9))


def test_limit_on_rows_of_cycles():
    assert cycles(text(CYCLE_ROWS), limits=SizeLimits(1 << 20, 4)).batches
    with pytest.raises(TooLargeError):
        cycles(text(CYCLE_ROWS), limits=SizeLimits(1 << 20, 3))


def test_one_very_wide_row_does_not_widen_the_rest():
    data = "G1,x\n" + "1,2\n" * 600 + "3," + "," * 500_000 + "\n" + "4,2\n" * 50_000
    values = signals(data, start=START, sample_rate_hz=1).channels[0].values
    assert values.tolist() == [1] * 600 + [3] + [4] * 50_000


def workbook(cells, **parts):
    whole = samples.unzipped(samples.xlsx(Data=SIGNAL_ROWS))
    whole[SHEET] = whole[SHEET].replace(b"</sheetData>", cells + b"</sheetData>")
    return samples.zipped(whole | {f"xl/{name}.xml": part for name, part in parts.items()})


def tdms_segment(objects):
    return b"TDSm" + struct.pack("<LLQQL", 0b110, 4713, 4, 4, objects)


BOMBS = {
    "gzip": lambda: gzip.compress(b"0\n" * (1 << 22)),
    "zip": lambda: samples.zipped({"a.csv": b"0\n" * (1 << 22)}),
    "empty lines": lambda: text(SIGNAL_ROWS).encode() + b"\n" * 300_000,
    "one long line": lambda: b"7" * (3 << 20),
    "wide row": lambda: b"1," * 20_000 + b"\n",
    "far cell": lambda: workbook(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
    "far row": lambda: workbook(b"<row r='999999999'><c><v>1</v></c></row>"),
    "large sheet": lambda: workbook(b" " * (5 << 20)),
    "deep XML": lambda: workbook(b"<a>" * 1000),
    "string used often": lambda: workbook(
        b'<row><c t="s"><v>0</v></c></row>' * 1000,
        sharedStrings=b"<sst><si><t>%b</t></si></sst>" % (b"x" * 30_000),
    ),
    "strings claimed": lambda: workbook(b"", sharedStrings=b'<sst uniqueCount="99999999999"/>'),
    "TDMS objects": lambda: tdms_segment(2**31),
    "TDMS segments": lambda: tdms_segment(0) * 100_001,
    "TDMS scales": lambda: samples.tdms(NI_Number_Of_Scales=2**31 - 1),
}


@pytest.mark.parametrize("name", BOMBS)
def test_bombs_are_too_large(name):
    with pytest.raises(TooLargeError):
        signals(BOMBS[name](), limits=SizeLimits(4 << 20, 100_000))


@pytest.mark.parametrize("read", [signals, cycles])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary format"),
        (gzip.compress(text(SIGNAL_ROWS).encode())[:-12], "cut short"),
        (samples.zipped({"a.csv": "1", "b.csv": "2"}), "exactly one"),
        (samples.xlsx(Data=[]), "workbook is empty"),
        (workbook(b"", styles=b'<!DOCTYPE a [<!ENTITY b "c">]><a/>'), "document type"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(read, data, message):
    with pytest.raises(FormatError, match=message):
        read(data)


def test_a_short_or_long_row_is_found_wherever_it_lies():
    for row in range(2, 80):
        for line, count in (("1,2\n", 2), ("1,2,3,4\n", 4)):
            lines = ["time,G1,G2\n", *(f"{n},10,20\n" for n in range(100))]
            lines[row - 1] = line
            with pytest.raises(FormatError, match=f"Row {row} has {count} "):
                signals("".join(lines), start=samples.START)
