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
_EDGE = rf"[-+]?[0-9][0-9.,]*{_EXPONENT}"
_BINS = (
    re.compile(rf"[\[(\]] *({_EDGE}) *(?:;|, |,(?!.*[,;])) *({_EDGE}) *[\])\[]"),
    re.compile(rf"({_EDGE})(?<![.,]) *(?:-|–|to|\.\.+|…) *({_EDGE})"),
)
_LONGEST_BIN = 80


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


def lone_number(cell: str, usual: DecimalMark = "point") -> float | None:
    """Parse a cell by the decimal mark that it shows, or else by the `usual` one."""
    return number(cell, mark_shown(cell) or usual)


def bin_edges(cell: str) -> tuple[str, str] | None:
    """Split the label of a bin into its two edges. A number is both.

    >>> bin_edges("(0, 20.5]"), bin_edges("-20--10"), bin_edges("1e-5"), bin_edges("low")
    (('0', '20.5'), ('-20', '-10'), ('1e-5', '1e-5'), None)
    """
    if is_number(cell):
        return cell, cell
    if len(cell) > _LONGEST_BIN:
        return None
    match = next(filter(None, (form.fullmatch(cell) for form in _BINS)), None)
    return (match[1], match[2]) if match and all(map(is_number, match.groups())) else None


def is_bin(cell: str) -> bool:
    """Whether the cell is the label of a bin, such as (0, 20] or 0-20."""
    return not is_number(cell) and bin_edges(cell) is not None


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
