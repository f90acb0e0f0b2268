"""Measures an xlsx before calamine opens it.

calamine allocates a sheet's whole bounding box and copies a shared string into every cell that
uses it, so that a file of a few kilobytes can abort the process, past any `except`.
"""

import io
import re
import zipfile
from array import array
from xml.parsers import expat

from palmgren.formats.compression import open_zip, read_member
from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, quoted
from palmgren.formats.model import FileWarning, SizeLimits

# A cell costs calamine several times the eight bytes of a value.
_VALUES_PER_CELL = 3
_ELEMENTS_PER_CELL = 4
_MAX_SHEETS = 256
_MAX_DEPTH = 64
_SMALL_PART_BYTES = 1 << 23
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_UNREAD_PARTS = (
    "xl/media/",
    "xl/drawings/",
    "xl/charts/",
    "xl/theme/",
    "xl/calcchain",
    "docprops/",
)
_OTHER_WORKBOOKS = {"xl/workbook.bin", "content.xml"}


def surveyed(data: bytes, limits: SizeLimits, warnings: list[FileWarning]) -> io.BytesIO:
    """Check a workbook against the limits, and copy the XML files that were checked.

    calamine is given the copy, so that it can see nothing else.
    """
    archive, survey, copy = open_zip(data), _Survey(limits), io.BytesIO()
    members = {member.filename.lower().replace("\\", "/"): member for member in archive.infolist()}
    parts = [
        name
        for name in members
        if name.endswith((".xml", ".rels"))
        and not name.startswith(_UNREAD_PARTS)
        and name not in _OTHER_WORKBOOKS
    ]
    if sum(members[name].file_size for name in parts) > limits.unpacked_bytes:
        raise TooLargeError(
            f"The workbook unpacks to more than {limits.unpacked_bytes:,} bytes. Save it as CSV."
        )
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in sorted(parts, key=lambda name: name != "xl/sharedstrings.xml"):
            part = read_member(archive, members[name], members[name].file_size)
            if name.endswith(("workbook.xml", "styles.xml", ".rels")):
                _at_most(len(part), _SMALL_PART_BYTES, f"bytes in {quoted(name)}")
            survey.measure(part, strings=name == "xl/sharedstrings.xml")
            target.writestr(members[name].filename, part)
    if survey.errors:
        message = (
            f"{survey.errors:,} cells of the workbook, from {survey.first_error}, hold an error "
            "such as #DIV/0! or a formula without its result. They count as empty."
        )
        warnings.append(FileWarning("error_cells", message))
    copy.seek(0)
    return copy


def max_cells(limits: SizeLimits) -> int:
    return limits.values // _VALUES_PER_CELL


class _Survey:
    """Counts a workbook's cells, strings and error cells, and stops at the first limit passed."""

    def __init__(self, limits: SizeLimits) -> None:
        self.errors, self.first_error = 0, ""
        self._max_cells, self._max_text = max_cells(limits), limits.unpacked_bytes // 2
        self._string_lengths = array("q")
        self._sheets = self._elements = self._text = 0
        self._begin(strings=False)

    def measure(self, part: bytes, *, strings: bool) -> None:
        # Parsing up to the limit takes seconds, and counting the values does not.
        self._check_span(part.count(b"</v>"))
        self._begin(strings=strings)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._open
        parser.EndElementHandler = self._close
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = _refuse_doctype
        with damaged_as_error("workbook"):
            parser.Parse(part, True)

    def _check_span(self, cells: int) -> None:
        if cells > self._max_cells:
            raise TooLargeError(
                f"A sheet spans more than {self._max_cells:,} cells. Save it as CSV."
            )

    def _begin(self, *, strings: bool) -> None:
        self._strings = strings
        self._depth = self._row = self._column = self._height = self._width = self._cells = 0
        self._kind = self._value = self._reference = ""
        self._formula = False

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        self._depth += 1
        self._elements += 1
        if self._depth > _MAX_DEPTH or self._elements > _ELEMENTS_PER_CELL * self._max_cells + 1e5:
            raise TooLargeError("The workbook has too many XML elements. Save it as CSV.")
        if name == "c":
            self._open_cell(attributes)
        elif name in ("v", "is"):
            self._height, self._width = max(self._height, self._row), max(self._width, self._column)
            self._cells += 1
            self._check_span(max(self._height * self._width, self._cells))
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if self._row < 1:
                raise ValueError("a row number below 1")
        elif name == "f":
            self._formula = True
        elif name == "si" and self._strings:
            self._string_lengths.append(0)
            _at_most(len(self._string_lengths), self._max_cells, "shared strings")
        elif name == "sst":
            _at_most(int(attributes.get("uniqueCount", 0)), self._max_cells, "shared strings")
        elif name == "sheet":
            self._sheets += 1
            _at_most(self._sheets, _MAX_SHEETS, "sheets")

    def _open_cell(self, attributes: dict[str, str]) -> None:
        self._kind, self._value, self._formula = attributes.get("t", ""), "", False
        self._reference = attributes.get("r", "")
        if not self._reference:
            self._column += 1
            # calamine counts a cell without a reference from its row's own number.
            self._height = max(self._height, self._row)
            return
        match = _REFERENCE.fullmatch(self._reference)
        if match is None:
            raise ValueError(f"no cell is called {self._reference}")
        self._row, self._column = max(self._row, int(match[2])), 0
        for letter in match[1].encode():
            self._column = self._column * 26 + (letter & 31)

    def _characters(self, text: str) -> None:
        if self._strings and self._string_lengths:
            self._string_lengths[-1] += len(text.encode())
        elif len(self._value) < 32:
            self._value += text.strip()

    def _close(self, name: str) -> None:
        self._depth -= 1
        name = name.rpartition(":")[2]
        if name == "f":
            self._value = ""
        elif name == "v" and self._kind == "s":
            self._text += self._string_lengths[int(self._value or 0)]
            self._value = ""
            _at_most(self._text, self._max_text, "bytes of text")
        elif name == "c" and (
            self._kind == "e" or (self._formula and not self._value and self._kind in ("", "n"))
        ):
            self.errors += 1
            self.first_error = self.first_error or self._reference or f"row {self._row}"


def _at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"The workbook has more than {limit:,} {what}. Save it as CSV.")


def _refuse_doctype(*_: object) -> None:
    raise FormatError("The workbook's XML declares a document type, which no spreadsheet does.")
