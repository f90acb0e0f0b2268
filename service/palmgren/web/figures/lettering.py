"""Fit text to a width. Widths are in inches, sizes in points."""

from functools import lru_cache

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

FONT = "DejaVu Sans"

_POINTS_PER_INCH = 72
# Bold letters are wider by at most about this.
BOLD = 1.16


def drawable(text: str) -> bool:
    """Tell whether the font that comes with matplotlib has every character of the text."""
    font = get_font(findfont(FontProperties(family=[FONT])))
    return all(font.get_char_index(ord(character)) for character in text)


@lru_cache(maxsize=1024)
def _advance(character: str) -> float:
    """Measure a character at size 1. It is set between bars, since a space alone has no width."""
    font = FontProperties(family=[FONT], size=1)
    full, bars = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    )
    return (full - bars) / _POINTS_PER_INCH


def width(text: str, size: float) -> float:
    """Measure the width of one line of text."""
    return size * sum(map(_advance, text))


def fitted(text: str, room: float, size: float) -> str:
    """Shorten text to fit `room`. It loses its middle, since keys tend to differ at their ends."""
    short, keep = text, len(text) // 2
    while width(short, size) > room and keep > 1:
        keep -= 1
        short = f"{text[:keep]}…{text[-keep:]}"
    return short


def wrapped(text: str, room: float, size: float) -> list[str]:
    """Break text into lines that fit `room`."""
    lines: list[str] = []
    for word in text.split():
        if lines and width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(fitted(word, room, size))
    return lines
