"""The `palmgren` command."""

import gc
import importlib
import sys
from types import ModuleType
from typing import Any

import click

from palmgren import __version__

# Imported only when used, so that `palmgren upload` on a gateway starts quickly.
_MODULES = {
    "serve": "serve",
    "worker": "worker",
    "upload": "upload",
    "assess": "assess",
    "keys": "keys",
    "migrate": "maintenance",
    "backup": "maintenance",
    "restore": "maintenance",
    "verify": "maintenance",
    "compact": "maintenance",
    "distribute": "distribute",
    "openapi": "maintenance",
}


def _load(name: str) -> ModuleType:
    """Import a command's module, and exempt what the import creates from garbage collection.

    Those objects last for good, and searching them for garbage slows every start.
    """
    if name not in sys.modules:
        gc.disable()
        try:
            importlib.import_module(name)
            gc.freeze()
        finally:
            gc.enable()
    return sys.modules[name]


class _Commands(click.Group):
    """A group of commands that imports each one only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in _MODULES:
            return None
        return getattr(_load(f"palmgren.cli.{_MODULES[cmd_name]}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.MissingParameter:
            raise
        except click.BadParameter as error:
            # A value may come from the environment, where lines on usage would only mislead.
            raise click.UsageError(error.format_message()) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Fatigue monitoring: daily strain cycles in, survival curves and lifetime quantiles out."""
