"""Lines and tables for a terminal."""

import sys
from collections.abc import Mapping, Sequence

import click
from tqdm import tqdm


def table(headings: Mapping[str, str], rows: Sequence[Mapping[str, object]]) -> list[str]:
    """Align the fields that `headings` names, without the columns that are empty."""
    columns = [
        [heading, *(_cell(row.get(field)) for row in rows)]
        for field, heading in headings.items()
        if any(row.get(field) not in (None, "") for row in rows)
    ]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]


def _cell(value: object) -> str:
    if value in (None, ""):
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def print_line(line: str, *, err: bool = False) -> None:
    """Print a line without control characters, so that no name or message steers the terminal."""
    stream = sys.stderr if err else sys.stdout
    plain = "".join(character if character.isprintable() else "?" for character in line)
    encoding = stream.encoding or "utf-8"
    with tqdm.external_write_mode(stream):
        click.echo(plain.encode(encoding, errors="replace").decode(encoding), err=err)
