"""However a table was saved, it reads as the clean one does: for signals and for cycles."""

import gzip
from datetime import date

import pytest

from palmgren.formats.errors import FormatError
from palmgren.formats.tabular import text as text_module
from tests.formats.samples import (
    CYCLE_ROWS,
    CYCLES,
    SIGNAL_ROWS,
    assert_is_the_record,
    by_batch,
    codes,
    cycles,
    signals,
    text,
    xlsx,
    zipped,
)


def titled(rows):
    return [["Brücke Süd, 25 March; run 2"], [], *rows]


def with_remarks(rows, remark):
    return [[*rows[0], "remark"], *([*row, remark] for row in rows[1:])]


def as_text(rows):
    return [[c if isinstance(c, str) else str(c).replace(".", ",") for c in row] for row in rows]


FORMS = {
    "clean": text,
    **{
        encoding: lambda rows, encoding=encoding: text(titled(rows)).encode(encoding)
        for encoding in (
            *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"),
        )
    },
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "spaces": lambda rows: text(rows, " "),
    "aligned": lambda rows: text(rows, " ", cell="{:>26}"),
    "comma and space": lambda rows: text(rows, ", "),
    "padded": lambda rows: text(rows, cell=" {} "),
    "semicolons, decimal commas": lambda rows: text(rows, ";", ","),
    "tabs, decimal commas": lambda rows: text(rows, "\t", ","),
    "spaces, decimal commas": lambda rows: text(rows, " ", ","),
    "quoted decimal commas": lambda rows: text(rows, ",", ",", cell='"{}"'),
    "thousands": lambda rows: text(rows, "\t").replace("1250", "1,250").replace("1500", "1,500"),
    "German thousands": lambda rows: text(rows, ";", ",").replace("1250", "1.250"),
    "French thousands": lambda rows: text(rows, ";", ",").replace("1250", "1\u202f250"),
    "quoted": lambda rows: text(rows, cell='"{}"'),
    "CRLF": lambda rows: text(rows, end="\r\n"),
    "CR": lambda rows: text(rows, end="\r"),
    "no last line break": lambda rows: text(rows).rstrip(),
    "zeros after a power cut": lambda rows: text(rows) + "\0" * 3,
    "separator at each end": lambda rows: text(rows, end=",\n"),
    "separator after data": lambda rows: text(rows[:1]) + text(rows[1:], end=",,\n"),
    "upper case": lambda rows: text(rows).upper(),
    "lower case": lambda rows: text(rows).lower(),
    "Excel's hint": lambda rows: "sep=;\n" + text(rows, ";"),
    "metadata": lambda rows: "Channel,G1\nrange,5000\nGauge factor,2.1\n\n" + text(rows),
    "comments": lambda rows: "# by hand\n" + text(rows[:3]) + "# lunch\n" + text(rows[3:]),
    "empty lines": lambda rows: "\n\n" + text(rows, end="\n\n"),
    "empty cells": lambda rows: text([[""] * 3, *rows[:2], [""] * 4, [" "], *rows[2:], [""] * 3]),
    "empty first column": lambda rows: text([["", *row] for row in rows]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    "two files joined": lambda rows: text(rows[:3]) + "\ufeff" + text(rows[:1] + rows[3:]),
    "remarks": lambda rows: text(with_remarks(rows, '"wet, ""cold""\nand dark"')),
    "tabs, numbers in remarks": lambda rows: text(with_remarks(rows, "lane 2 of 4"), "\t"),
    "inch marks": lambda rows: text(with_remarks(rows, '5" bolt')),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "zip": lambda rows: zipped({"a.csv": text(rows), "__MACOSX/._a.csv": "x"}),
    "xlsx": lambda rows: xlsx(Data=rows),
    "xlsx, second sheet": lambda rows: xlsx(Notes=[["range", "G1"], ["wide", "new"]], Data=rows),
    "xlsx, title and margin": lambda rows: xlsx(Data=[[], *([None, *r] for r in titled(rows))]),
    "xlsx, numbers as text": lambda rows: xlsx(Data=as_text(rows)),
    "xlsx, thousands as text": lambda rows: xlsx(
        Data=[[c.replace("1500", "1.500") for c in row] for row in as_text(rows)]
    ),
    "dashes for units": lambda rows: text([rows[0], ["", "-", "-"], *rows[1:]]),
    "a byte of another code page": lambda rows: b"Run \x81\n" + text(rows).encode(),
    "xlsx, zipped": lambda rows: zipped({"a.xlsx": xlsx(Data=rows)}),
}


@pytest.fixture(params=[1 << 21, 7], ids=["whole", "in small chunks"])
def _chunks(request, monkeypatch):
    monkeypatch.setattr(text_module, "_CHUNK_BYTES", request.param)


@pytest.mark.usefixtures("_chunks")
@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(form):
    assert_is_the_record(signals(FORMS[form](SIGNAL_ROWS)))
    assert by_batch(cycles(FORMS[form](CYCLE_ROWS))) == CYCLES


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("clean", set()),
        ("utf-8", {"title_skipped"}),
        ("cp1252", {"title_skipped", "encoding_assumed"}),
        ("empty lines", {"rows_skipped"}),
        ("two files joined", {"rows_skipped"}),
        ("no last line break", {"no_final_line_break"}),
        ("thousands", {"thousands"}),
        ("xlsx, second sheet", {"sheets_skipped"}),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(form, expected):
    assert codes(signals(FORMS[form](SIGNAL_ROWS))) == expected
    assert codes(cycles(FORMS[form](CYCLE_ROWS))) == expected


@pytest.mark.parametrize("save", [text, lambda rows: text(rows).encode("cp1252"), FORMS["xlsx"]])
def test_a_row_of_units_is_read(save):
    rows = [SIGNAL_ROWS[0], ["", "µm/m", "[µm/m]"], *SIGNAL_ROWS[1:]]
    assert_is_the_record(signals(save(rows)), "microstrain")
    table = cycles(save([CYCLE_ROWS[0], ["", "", "µm/m", "-"], *CYCLE_ROWS[1:]]))
    assert by_batch(table) == CYCLES
    assert {batch.unit for batch in table.batches} == {"microstrain"}


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024/03/25", "2024.3.25", "25.03.2024", "25.3.24", "25/03/2024", "3/25/2024"),
        *("03-25-2024", "25 Mar 2024", "25-MAR-24", "March 25, 2024", "Mon, 25 Mar 2024"),
        *("25th March 2024", "20240325"),
    ],
)
def test_date_spellings(spelling):
    assert_is_the_record(signals(text(SIGNAL_ROWS, ";").replace("2024-03-25", spelling)))
    (batch,) = cycles(f"sensor;day;range\nleft;{spelling};5\n").batches
    assert batch.day == date(2024, 3, 25)


def one_signal(cell, day="2024-03-25", **options):
    data = f"time;G1\n{day} 10:00:00;7\n\n{day} 10:00:01;{cell}\n"
    (channel,) = signals(data, **options).channels
    return str(channel.times_us.astype("M8[us]").astype("M8[D]")[0]), channel.values[1]


def one_cycle(cell, day="2024-03-25", **options):
    (batch,) = cycles(f"day;range\n{day};7\n\n{day};{cell}\n", sensor="left", **options).batches
    return str(batch.day), batch.ranges[1]


@pytest.mark.parametrize("read", [one_signal, one_cycle])
class TestOneCell:
    def test_ambiguous_date_says_what_to_pass(self, read):
        with pytest.raises(FormatError, match=r"Row 2.*03/04/2024.*date_order=dmy"):
            read("1", "03/04/2024")
        assert read("1", "03/04/2024", date_order="dmy")[0] == "2024-04-03"
        assert read("1", "03/04/2024", date_order="mdy")[0] == "2024-03-04"
        assert read("1", "04/04/2024")[0] == "2024-04-04"

    @pytest.mark.parametrize(
        ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
    )
    def test_ambiguous_number_says_what_to_pass(self, read, cell, point, comma):
        with pytest.raises(FormatError, match=r"Row 4, column.*decimal=point or decimal=comma"):
            read(cell)
        assert read(cell, decimal="point")[1] == point
        assert read(cell, decimal="comma")[1] == comma

    @pytest.mark.parametrize(
        "cell", ["abc", "1.2.3", "12 kN", "True", "1e", "inf", "1e999", "1_0", "0x10", "#DIV/0!"]
    )
    def test_bad_cell_is_named(self, read, cell):
        with pytest.raises(FormatError, match=r"Row 4, column '(G1|range)'"):
            read(cell)

    @pytest.mark.parametrize(
        "day", ["2023-02-29", "2024-13-01", "31/04/2024", "soon", "0024-03-25"]
    )
    def test_bad_date_is_named(self, read, day):
        with pytest.raises(FormatError, match=r"Row 2, column '(time|day)'.*not a valid date"):
            read("1", day)

    def test_row_with_a_cell_too_many_is_named(self, read):
        with pytest.raises(FormatError, match="Row 4 has 3 cells"):
            read("1;5")

    def test_open_quote_is_named(self, read):
        with pytest.raises(FormatError, match="Row 4 opens a quote"):
            read('"1')

    def test_zero_byte_does_not_shorten_a_number(self, read):
        with pytest.raises(FormatError, match="zero bytes"):
            read("12\x0034")

    @pytest.mark.parametrize("encoding", ["zlib", "klingon", "a\0b", "unicode_escape"])
    def test_unknown_encoding(self, read, encoding):
        with pytest.raises(FormatError, match="is unknown"):
            read("1", encoding=encoding)


@pytest.mark.parametrize(("read", "rows"), [(signals, SIGNAL_ROWS), (cycles, CYCLE_ROWS)])
class TestWholeRows:
    def test_bad_first_cell_is_not_taken_for_a_title(self, read, rows):
        with pytest.raises(FormatError, match=r"Row 2, column '(G2|range)': 'oops'"):
            read(text([rows[0], [*rows[1][:2], "oops", *rows[1][3:]], *rows[2:]]))

    def test_short_row_is_named(self, read, rows):
        with pytest.raises(FormatError, match="Row 3 has 2 of"):
            read(text([*rows[:2], rows[2][:2], *rows[3:]]))

    def test_mixed_decimal_marks_are_refused(self, read, rows):
        with pytest.raises(FormatError, match="with a decimal point"):
            read(text(rows, ";").replace("1250.75", "1250,75"))

    def test_header_alone_is_refused(self, read, rows):
        with pytest.raises(FormatError, match="no complete row"):
            read(text(rows[:1]))

    def test_file_cut_within_any_row_is_never_silent(self, read, rows):
        whole = text(rows)
        for length in range(1, len(whole)):
            if whole[length - 1] != "\n":
                try:
                    noted = codes(read(whole[:length]))
                except FormatError:
                    continue
                assert noted & {"cut_short", "no_final_line_break"}, whole[:length]


@pytest.mark.parametrize("stray", [b"\xe9", "ε".encode()[:1]])
def test_a_stray_byte_does_not_garble_the_rest_of_utf8(stray):
    sensors = {"left": "Träger", "right": "G2"}
    rows = with_remarks([["time", "Träger [με]", "G2 [με]"], *SIGNAL_ROWS[1:]], "dry")
    file = signals(text(rows).encode().replace(b"dry", stray, 1), sensors)
    assert_is_the_record(file, "microstrain")
    table = text(with_remarks(CYCLE_ROWS, "dry")).replace("left", "Träger").encode()
    table = cycles(table.replace(b"dry", stray, 1), sensors)
    assert by_batch(table) == CYCLES
    assert "encoding_assumed" in codes(file) & codes(table)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Балка", "cp1251"), ("主梁", "gbk"), ("主桁", "cp932")]
)
def test_a_name_garbled_by_its_code_page_says_to_pass_the_encoding(name, encoding):
    sensors = {"left": name}
    for read, table in (
        (signals, f"time,{name}\n2024-03-25 10:00,1\n2024-03-25 10:01,2\n"),
        (cycles, f"sensor,day,range\n{name},2024-03-25,80\n"),
    ):
        with pytest.raises(FormatError, match="pass encoding"):
            read(table.encode(encoding), sensors)
        assert not read(table.encode(encoding), sensors, encoding=encoding).warnings


@pytest.mark.parametrize(
    ("read", "table", "message"),
    [
        (signals, "time,G1\n0.0 s,1\n0.5 s,2\n", "Row 2, column 'time'.*belongs in the heading"),
        (cycles, "sensor,day,range\nG1,2024-03-25,80 MPa\n", "'range'.*belongs in the heading"),
        (signals, "time,G1\n0,1\nn/a,2\n", "Row 3, column 'time'.*holds no value"),
        (cycles, "sensor,day,range\nG1,2024-03-25,NaN\n", "Row 2, column 'range'.*holds no value"),
        (signals, "time,G1\n0,1\n1,(30)\n", "Row 3, column 'G1'.*not a number"),
        (signals, "time,G1\n0,1\n1,30-\n", "Row 3, column 'G1'.*not a number"),
    ],
)
def test_a_typed_cell_is_refused_for_its_own_fault(read, table, message):
    with pytest.raises(FormatError, match=message):
        read(table)


def test_another_code_page_is_read_when_named():
    data = text([["time", "G1 [µm/m]", "G2 [µm/m]"], *SIGNAL_ROWS[1:]]).encode("cp850")
    with pytest.raises(FormatError, match="states the unit"):
        signals(data)
    assert_is_the_record(signals(data, encoding="cp850"), "microstrain")
