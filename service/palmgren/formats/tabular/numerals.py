"""Reads numbers as people write them: any decimal mark, thousands groups, words for "missing"."""

import re

from palmgren.formats.model import DecimalMark

MISSING = ("", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_MISSING = {word.lower() for word in MISSING} | {"-nan", "#nv", "-", "--", "---", "–", "—"}

_SPACES = " \u00a0\u202f\u2009'’"
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_PLAIN = {
    "point": re.compile(rf"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"),
    "comma": re.compile(rf"[-+]?(?:[0-9]+(?:,[0-9]*)?|,[0-9]+){_EXPONENT}"),
}
_GROUPED = {
    "point": re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[,{_SPACES}][0-9]{{3}})+(?:\.[0-9]+)?"),
    "comma": re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[.{_SPACES}][0-9]{{3}})+(?:,[0-9]+)?"),
}
_TO_PYTHON = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans(",", ".", "." + _SPACES),
}


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or a word for a missing value such as NaN."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return _fits(cell, "point") or _fits(cell, "comma")


def is_grouped(cell: str, mark: DecimalMark) -> bool:
    """Whether the cell is a number with thousands separators, given its decimal mark."""
    return not _PLAIN[mark].fullmatch(cell) and bool(_GROUPED[mark].fullmatch(cell))


def number(cell: str, mark: DecimalMark) -> float | None:
    """Parse the cell, or return None if it is no number with this decimal mark."""
    return float(cell.translate(_TO_PYTHON[mark])) if _fits(cell, mark) else None


def mark_shown(cell: str) -> DecimalMark | None:
    """Return the decimal mark with which the cell is a number, if only one makes it so.

    >>> [mark_shown(cell) for cell in ("1,5", "1,234.5", "1,234", "12")]
    ['comma', 'point', None, None]
    """
    point, comma = _fits(cell, "point"), _fits(cell, "comma")
    return None if point == comma else "point" if point else "comma"


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is a number either way, but not the same: 1,234 or 1.234."""
    return ("," in cell or "." in cell) and _fits(cell, "point") and _fits(cell, "comma")


def _fits(cell: str, mark: DecimalMark) -> bool:
    return bool(_PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell))
