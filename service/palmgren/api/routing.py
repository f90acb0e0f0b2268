"""What happens around the choice of a route: the path prefix, HEAD, `Allow` and redirects."""

from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from palmgren.api.problems import problem

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


class PrefixMiddleware:
    """ASGI middleware that serves under a path prefix, whether or not a proxy has removed it."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            scope["root_path"] = self._prefix
            if scope["path"] == self._prefix:
                # The dashboard's relative links need the slash.
                app = _redirect(scope, f"{self._prefix}/")
            elif not scope["path"].startswith(f"{self._prefix}/"):
                scope["path"] = self._prefix + scope["path"]
        await app(scope, receive, send)


class HeadMiddleware:
    """ASGI middleware that answers HEAD with the headers of GET."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def send_as_head(message: Message) -> None:
            # The server leaves out the body when it sees the method, and the log names it.
            scope["method"] = "HEAD"
            await send(message)

        scope["method"] = "GET"
        await self._app(scope, receive, send_as_head)


def answer_unrouted(app: FastAPI) -> None:
    """Install the answers to a path that has no route, or none for the request's method."""

    def methods_of(scope: Scope, path: str) -> list[str]:
        if _is_static(scope):
            return ["GET"]
        asked = {"type": "http", "path": path, "root_path": scope.get("root_path", "")}
        return [
            method
            for method in _METHODS
            if any(
                route.matches({**asked, "method": method, "headers": []})[0] is Match.FULL
                for route in app.router.routes
            )
        ]

    async def not_found(request: Request, _error: Exception) -> Response:
        scope = request.scope
        path = scope["path"].rstrip("/")
        if path != scope["path"] and not _is_static(scope) and methods_of(scope, path):
            return _redirect(scope, path)
        return problem(404, "not_found", "There is no such route. /docs lists them.")

    async def not_allowed(request: Request, _error: Exception) -> Response:
        allowed = ", ".join(methods_of(request.scope, request.scope["path"]))
        allowed = allowed.replace("GET", "GET, HEAD")
        detail = f"This route does not take that method, but {allowed}."
        return problem(405, "method_not_allowed", detail, {"Allow": allowed})

    # Starlette's own redirect names a scheme and a host, which a proxy may have changed.
    app.router.redirect_slashes = False
    app.add_exception_handler(404, not_found)
    app.add_exception_handler(405, not_allowed)


def _is_static(scope: Scope) -> bool:
    """Tell whether a mounted folder of files took the request. Only a mount sets this key."""
    return "app_root_path" in scope


def _redirect(scope: Scope, path: str) -> Response:
    """Redirect to `path` alone, so that the client keeps its scheme, host and port."""
    query = scope["query_string"].decode("latin-1")
    return RedirectResponse(quote(path, safe="/:+") + (f"?{query}" if query else ""))
