"""The path of `tabular.dialect` in release 0.1.0, which format modules may import."""

from palmgren.formats.tabular.dialect import *  # noqa: F403
