"""The keys and the demo that `palmgren serve` sets up, and the message that it then prints."""

import os
import re
import socket
from pathlib import Path

import click

from palmgren import __version__
from palmgren.monitoring import keys
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.demo import crane, mishaps
from palmgren.monitoring.service import Service
from palmgren.store import embedded

_ADMIN_KEY = "PALMGREN_ADMIN_KEY"
_SHORT_KEY = 16


def given_admin_key() -> str:
    """Read the admin key from the environment. It is empty if none is set."""
    secret = os.environ.get(_ADMIN_KEY, "").strip()
    if not re.fullmatch(r"[ -~]*", secret):
        raise click.ClickException(f"{_ADMIN_KEY} must be printable ASCII, to fit in a header.")
    return secret


def embedded_lines(data_dir: Path, url: str) -> dict[str, str]:
    """Say where the embedded database is, and which build of PostgreSQL runs it."""
    return {"Data": str(data_dir), "PostgreSQL": embedded.running_build(url)}


def prepare(
    service: Service,
    listener: socket.socket,
    storage: dict[str, str],
    admin_key: str,
    *,
    demo: bool,
) -> str:
    """Set up the admin key and any demo, and return the start-up message.

    The message may hold secrets, so it is printed and never logged.
    """
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    lines = {"Dashboard": f"{url}/", "API docs": f"{url}/docs"} | storage
    path, secret = "/v1/fleet", None
    if demo:
        crane.load(service)
        shown_to_viewer = [crane.KEY, *mishaps.load(service)]
        viewer = keys.ApiKeyCreate(name="demo viewer", role="viewer", structures=shown_to_viewer)
        secret = keys.fill_slot(service, "demo", viewer)
        lines["Dashboard"] = f"{url}/#key={secret}"
        lines["Demo"] = "synthetic data; the link's key only reads it, and the admin key edits"
        path = f"/v1/structures/{crane.KEY}/lifetimes"

    shown = "$KEY"
    if admin_key:
        _adopt(service, admin_key)
        advice = "; it is short, so choose a longer one" if len(admin_key) < _SHORT_KEY else ""
        lines["Admin key"], shown = f"as {_ADMIN_KEY} gives it{advice}", f"${_ADMIN_KEY}"
    elif made := keys.first_admin(service):
        lines["Admin key"], shown = f"{made} (shown only now: keep it)", made
    else:
        lines["Admin key"] = (
            "as before; `palmgren keys create --name me --role admin` makes another"
        )
    lines["Try"] = f'curl -H "Authorization: Bearer {secret or shown}" {url}{path}'
    body = "".join(f"  {label + ':':<11} {text}\n" for label, text in lines.items())
    return f"\nPalmgren {__version__} is running on {url}\n\n{body}"


def _adopt(service: Service, secret: str) -> None:
    """Make the environment's secret an admin key."""
    try:
        keys.fill_slot(
            service, "environment", keys.ApiKeyCreate(name=_ADMIN_KEY, role="admin"), secret
        )
    except ConflictError as error:
        raise click.ClickException(f"{_ADMIN_KEY}: {error}") from None
