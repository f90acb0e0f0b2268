"""The path of `tabular.headings` in release 0.1.0, which format modules may import."""

from palmgren.formats.tabular.headings import *  # noqa: F403
