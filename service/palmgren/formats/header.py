"""The path of `tabular.header` in release 0.1.0, which format modules may import."""

from palmgren.formats.tabular.header import *  # noqa: F403
