"""The errors that readers raise, and helpers that quote the user's own text in a message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_TEXT = 60
_MAX_LISTED = 20


class FormatError(Exception):
    """A file that cannot be read. The message names the cause, the place and what to pass.

    `parameters` names the query parameters that the message asks for, so that a form can offer
    them without reading the message.
    """

    def __init__(self, message: str, *, parameters: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.parameters = tuple(parameters)


class TooLargeError(FormatError):
    """A file that holds, claims or inflates to more than the limits allow."""


def shortened(text: object, length: int = _LONGEST_TEXT) -> str:
    """Cut `text` to `length` characters, and replace unprintable ones with "?"."""
    whole = str(text)
    cut = whole if len(whole) <= length else whole[: length - 1] + "…"
    return "".join(character if character.isprintable() else "?" for character in cut)


def quoted(text: object) -> str:
    """Shorten `text` and put it in single quotes."""
    return f"'{shortened(text)}'"


def listed(texts: Iterable[object]) -> str:
    """Join the first few `texts`, each quoted, and say how many more there are."""
    items = list(texts)
    shown = ", ".join(quoted(item) for item in items[:_MAX_LISTED])
    hidden = len(items) - _MAX_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown or "none"


@contextmanager
def damaged_as_error(what: str) -> Iterator[None]:
    """Turn whatever a third-party parser raises on damaged bytes into a FormatError."""
    try:
        yield
    except (FormatError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A Rust panic is no Exception.
        cause = shortened(str(error) or type(error).__name__, 120)
        raise FormatError(f"The {what} is damaged or cut short ({cause}).") from error
