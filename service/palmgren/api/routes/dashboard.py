"""The pages: the dashboard and the API's documentation. They are open; their data needs a key."""

import mimetypes
from pathlib import Path
from string import Template

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from palmgren import web
from palmgren.web.coverage import PARTLY_OBSERVED_BELOW

_FILES = Path(web.__file__).parent / "static"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With no trusted type, the browser itself refuses to turn any string into markup.
_DASHBOARD_POLICY = (
    f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI's icons are data URLs, and it shows a picture that the API answers as a blob.
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data: blob:"
# Modules of two versions must not meet in a browser's cache after an upgrade.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Assets(StaticFiles):
    """The static files, served under the dashboard's policy and revalidated on every use."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE | {"Content-Security-Policy": _DASHBOARD_POLICY})
        return response


def _add_page(app: FastAPI, path: str, file: str, policy: str) -> None:
    """Serve an HTML file under a Content-Security-Policy, with its `${…}` values filled in."""
    template = Template((_FILES / file).read_text(encoding="utf-8"))
    content = template.substitute(partly_observed_below=PARTLY_OBSERVED_BELOW)
    headers = _REVALIDATE | {"Content-Security-Policy": policy, "Referrer-Policy": "no-referrer"}

    async def page(_request: Request) -> Response:
        return HTMLResponse(content, headers=headers)

    app.add_route(path, page, include_in_schema=False)


def add_pages(app: FastAPI) -> None:
    """Serve the dashboard at `/`, the API reference at `/docs`, and their files at `/static`."""
    # Windows may call scripts plain text, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")
    _add_page(app, "/", "index.html", _DASHBOARD_POLICY)
    _add_page(app, "/docs", "docs.html", _DOCS_POLICY)
    app.mount("/static", _Assets(directory=_FILES))
