"""The path of `tabular.lines` in release 0.1.0, which format modules may import."""

from palmgren.formats.tabular.lines import *  # noqa: F403
