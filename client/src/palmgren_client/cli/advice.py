"""Reword the service's advice, which names query parameters, for the command's options."""

import re
from collections.abc import Sequence

# These are also ordinary words, so they are options only where the sentence shows it.
_WORDS = "start|timezone|columns|flagged|sensor|day|decimal|encoding"
_NAMES = "sample_rate_hz|no_data|date_order|on_conflict"
_PARAMETER = re.compile(
    rf"""
    (?P<quoted>(?<!\w)'[^']*'(?!\w))
    | \??\b(?P<assigned>{_WORDS}|{_NAMES})=
    | `(?P<marked>{_NAMES}|url|key|structure)`
    | `(?P<subject>{_WORDS})`(?=\ does\ not\ apply)
    | (?<=\.\ )(?P<invalid>{_WORDS})(?=:)
    | \b(?P<bare>{_NAMES})\b
    | (?:(?<=[Pp]ass\ )|^(?=\w+(?::|\ names|\ has|\ was|\ is)))
      (?P<passed>{_WORDS})\b
    """,
    re.VERBOSE,
)
_ROUTE = re.compile(r"post it to /?(cycles|signals)")
# Release 0.1.0 of the service ends its examples in Z.
_EXAMPLE_IN_UTC = re.compile(r"((?:--start|written like) [\dT:-]+)Z")
_ON_START = "For several files, use --starts or --start-from-name."


def reworded(message: str, parameters: Sequence[str] = ()) -> str:
    """Name options in place of parameters, and leave the user's quoted text as it is.

    `parameters` are those that the message asks for. Any that it does not come to name is added.
    """
    message = _ROUTE.sub(r"pass --kind \1", _PARAMETER.sub(_as_option, message))
    message = message.replace("the parameter out", "the option out")
    # Copied onto a local time, the Z would move the record by hours.
    message = _EXAMPLE_IN_UTC.sub(r"\1", message)
    if unnamed := [option for option in map(_option, parameters) if option not in message]:
        message += f" See {' and '.join(unnamed)}."
    return f"{message} {_ON_START}" if "start" in parameters else message


def _as_option(found: re.Match[str]) -> str:
    if found["quoted"]:
        return found[0]
    return _option(found[found.lastgroup or 0]) + (" " if found["assigned"] else "")


def _option(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")
