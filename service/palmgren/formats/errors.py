"""What a reader raises, and how the user's own text appears in a message."""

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
    """`text` cut to `length`, with nothing unprintable left in it."""
    whole = str(text)
    cut = whole if len(whole) <= length else whole[: length - 1] + "…"
    return "".join(character if character.isprintable() else "?" for character in cut)


def quoted(text: object) -> str:
    return f"'{shortened(text)}'"


def listed(texts: Iterable[object]) -> str:
    items = list(texts)
    shown = ", ".join(quoted(item) for item in items[:_MAX_LISTED])
    hidden = len(items) - _MAX_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown or "none"


@contextmanager
def damaged_as_error(what: str) -> Iterator[None]:
    """Wrap a third-party parser, which may raise anything at all on damaged bytes."""
    try:
        yield
    except (FormatError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A Rust panic is no Exception.
        cause = shortened(str(error) or type(error).__name__, 120)
        raise FormatError(f"The {what} is damaged or cut short ({cause}).") from error
