"""Reads uploaded files into signals (`signals.read_signals`) or cycles (`cycles.read_cycles`).

`loggers` has one module for each signal format, and `tabular` reads the tables that most of them
hold. `dialect`, `header`, `headings`, `lines` and `table` only keep the import paths of 0.1.0.
"""

from palmgren.formats.model import SizeLimits

__all__ = ["is_cycle_table"]


def is_cycle_table(body: bytes, limits: SizeLimits, encoding: str | None = None) -> bool:
    """Whether `body` is a table with a range column that holds numbers. Never raises."""
    # pandas is slow to import, and this package is imported by commands that never need it.
    from palmgren.formats.cycles import holds_ranges

    return holds_ranges(body, limits, encoding)
