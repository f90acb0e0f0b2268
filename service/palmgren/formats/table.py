"""The path of `tabular.table` in release 0.1.0, which format modules may import."""

from palmgren.formats.tabular.table import *  # noqa: F403
