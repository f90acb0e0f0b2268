"""Turns an xlsx sheet into a table, so that it is read by the same rules as text."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cache

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, listed, quoted
from palmgren.formats.model import DecimalMark, FileWarning, SizeLimits
from palmgren.formats.tabular import numerals
from palmgren.formats.tabular.dialect import OWN_SEPARATOR, own_line
from palmgren.formats.tabular.table import AS_TEXT, Table
from palmgren.formats.tabular.workbook_survey import max_cells, surveyed

_CHUNK_CHARACTERS = 1 << 20


def data_sheet(
    data: bytes,
    decimal: DecimalMark | None,
    limits: SizeLimits,
    warnings: list[FileWarning],
    merit: Callable[[Table], int],
) -> Table:
    """Open the sheet that `merit` ranks highest. Merit 0 means that a sheet holds no data."""
    with damaged_as_error("workbook"):
        workbook = CalamineWorkbook.from_filelike(surveyed(data, limits, warnings))
    ranks: dict[str, tuple[int, int]] = {}
    best: list[bytes] = []
    cells = size = 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        with damaged_as_error("workbook"):
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            chunks = list(_chunks(sheet, decimal)) if sheet.height else []
        del sheet
        size += sum(map(len, chunks))
        if cells > 2 * max_cells(limits) or size > limits.unpacked_bytes:
            raise TooLargeError("The workbook's sheets are too large together. Send one as CSV.")
        if chunks:
            # Where no sheet has merit, the largest is read, and its reader says what it lacks.
            rank = (merit(_table(chunks, [])), sum(map(len, chunks)))
            best = chunks if rank > max(ranks.values(), default=(0, 0)) else best
            ranks[about.name] = rank
    if not ranks:
        raise FormatError("The workbook is empty.")
    chosen = max(ranks, key=ranks.__getitem__)
    rivals = [name for name, (value, _) in ranks.items() if value == ranks[chosen][0] > 0]
    if len(rivals) > 1:
        raise FormatError(f"The sheets {listed(rivals)} all hold data. Send each as its own file.")
    if others := [name for name in ranks if name != chosen]:
        message = f"Read the sheet {quoted(chosen)} and skipped {listed(others)}."
        warnings.append(FileWarning("sheets_skipped", message))
    return _table(best, warnings)


def _table(chunks: list[bytes], warnings: list[FileWarning]) -> Table:
    return Table(lambda: chunks, OWN_SEPARATOR, warnings, decimal="point")


def _chunks(sheet: CalamineSheet, decimal: DecimalMark | None) -> Iterator[bytes]:
    mark = cache(lambda: decimal or _mark_of_texts(sheet))
    lines, size = [], 0
    for row in sheet.iter_rows():
        lines.append(own_line([_text(cell, mark) for cell in row]) + "\n")
        size += len(lines[-1])
        if size > _CHUNK_CHARACTERS:
            yield "".join(lines).encode()
            lines, size = [], 0
    if lines:
        yield "".join(lines).encode()


def _mark_of_texts(sheet: CalamineSheet) -> DecimalMark | None:
    texts = (cell.strip() for row in sheet.iter_rows() for cell in row if isinstance(cell, str))
    marks = set(filter(None, map(numerals.mark_shown, texts)))
    return marks.pop() if len(marks) == 1 else None


def _text(cell: object, sheet_mark: Callable[[], DecimalMark | None]) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta) and timedelta(0) <= cell < timedelta(days=1):
        return str(cell)
    if isinstance(cell, str):
        text = cell.strip().replace("\u2212", "-")
        # A number that was typed as text keeps its writer's decimal mark.
        if "," in text or "." in text:
            if not numerals.is_number(text):
                return text
            mark = numerals.mark_shown(text) or sheet_mark()
            if mark is None:
                return AS_TEXT + text
            if mark == "comma":
                return repr(numerals.number(text, mark))
        return text
    return str(cell)
