"""A format module that follows the recipe of release 0.1.0 still works."""

import sys

import pytest

from palmgren.formats import loggers, signals
from palmgren.formats.errors import FormatError
from tests.formats import samples
from tests.formats.samples import LEFT, RIGHT, SIGNAL_ROWS, START

# The imports are those of that release's toa5.py and tdms.py. Never update this module.
ACME = """
import numpy as np

from palmgren.formats import timing
from palmgren.formats.dialect import is_value
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, listed, quoted
from palmgren.formats.header import Header, is_time_name
from palmgren.formats.headings import heading_unit, seconds_per, sensor_unit, split_unit
from palmgren.formats.lines import Layout
from palmgren.formats.model import Note, SignalFile
from palmgren.formats.signal_table import read_table
from palmgren.formats.source import Format, Source


def _read(source):
    source.notes.append(Note("acme", "The title was skipped."))
    if source.opening.startswith("ACME LOG TABLE"):
        table = source.table()
        _, names, units, *_ = table.top()
        header = Header(Layout(names.cells, units.number + 1, names.number), units)
        timing.note_unused_start(source.options, source.notes)
        return read_table(source, "acme", table, header)
    lines = [line.split() for line in source.data.decode().splitlines()[1:]]
    if not lines:
        raise FormatError("The ACME file has no channels.")
    source.limits.check_values(sum(map(len, lines)))
    matched = source.channels.match([line[0] for line in lines], notes=source.notes)
    times = timing.after(timing.start_us(source.options, "No start"), np.arange(5.0), 0.5)
    timeline = timing.timeline(times, np.arange(1, 6), None, notes=source.notes)
    channels = [
        source.channel(sensor, lines[n][0], "MPa", timeline, np.array(lines[n][1:], float))
        for sensor, n in matched.items()
    ]
    return SignalFile("acme", channels, [], notes=source.notes)


FORMAT = Format(recognises=lambda source: source.opening.startswith("ACME LOG"), read=_read)
"""
TABLE = [["ACME LOG TABLE"], SIGNAL_ROWS[0], ["", "MPa", "MPa"], *SIGNAL_ROWS[1:]]
CHANNELS = [["ACME LOG"], ["G1", *LEFT], ["G2", *RIGHT]]


@pytest.fixture(autouse=True)
def _acme(tmp_path, monkeypatch):
    (tmp_path / "acme.py").write_text(ACME)
    monkeypatch.setattr(loggers, "__path__", [*loggers.__path__, str(tmp_path)])
    signals._formats.cache_clear()
    yield
    signals._formats.cache_clear()
    sys.modules.pop(f"{loggers.__name__}.acme", None)


@pytest.mark.parametrize(
    ("data", "codes"),
    [(samples.text(TABLE), ["acme", "start_ignored"]), (samples.text(CHANNELS, " "), ["acme"])],
    ids=["as toa5.py does", "as tdms.py does"],
)
def test_it_reads_a_file(data, codes):
    file = samples.signals(data, start=START)
    samples.assert_is_the_record(file, "MPa")
    assert file.format == "acme"
    assert [warning.code for warning in file.warnings] == codes
    assert file.notes == file.warnings


def test_it_refuses_a_file():
    with pytest.raises(FormatError, match="no channels"):
        samples.signals("ACME LOG\n")


def test_a_cycle_table_keeps_its_notes():
    table = samples.cycles("sensor,day,stress range\nleft,2024-03-25,5\n")
    assert [note.code for note in table.notes] == ["unit_assumed"]
