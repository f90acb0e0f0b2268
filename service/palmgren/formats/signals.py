"""Reads a logger's file, in any known format, into the samples of each sensor."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module

from palmgren.formats import loggers
from palmgren.formats.compression import unpack
from palmgren.formats.model import SignalFile, SignalOptions, SizeLimits
from palmgren.formats.source import Format, Source
from palmgren.formats.tabular.text import naming_assumed_encoding


def read_signals(
    data: bytes, sensors: Mapping[str, str], options: SignalOptions, limits: SizeLimits
) -> SignalFile:
    """Read a plain, gzipped or zipped file. `sensors` maps each key to its channel name.

    Raises FormatError, or its subclass TooLargeError, and nothing else.
    """
    source = Source(unpack(data, limits.unpacked_bytes), sensors, options, limits)
    with naming_assumed_encoding(source.warnings):
        return next(known for known in _formats() if known.recognises(source)).read(source)


@cache
def _formats() -> list[Format]:
    modules = pkgutil.iter_modules(loggers.__path__, f"{loggers.__name__}.")
    formats: list[Format] = [import_module(module.name).FORMAT for module in modules]
    return sorted(formats, key=lambda known: known.fallback)
