"""Sending one file to the service, with retries. Uploads are idempotent, so any may be repeated."""

import random
import ssl
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import Any
from urllib.parse import quote

import httpx

from palmgren.cli.upload_errors import FileError, RefusedError, SettingsError, UnavailableError
from palmgren.cli.upload_files import Body

_TIMEOUT = httpx.Timeout(600, connect=10)
_MAX_BACKOFF_SECONDS = 60
_MAX_RETRY_AFTER_SECONDS = 900
_WORTH_RETRYING = {408, 429, 502, 503, 504}
_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_ADVICE = {
    401: "Check --key.",
    403: "Uploads need a gateway, editor or admin key.",
    404: "Check --structure and --url, and that the key covers this structure.",
    405: "Check --url.",
}


class Client:
    """An HTTP client that uploads to one structure. `on_retry` is told the reason for each wait."""

    def __init__(
        self, url: str, key: str, structure: str, retries: int, on_retry: Callable[[str], None]
    ) -> None:
        base = _checked_url(url)
        # The HTTP library would quote a malformed header, key and all, in its error.
        if not (key and key.isascii() and key.isprintable()):
            raise ValueError("The key is empty, or holds characters that no key has.")
        self._key = key
        self._path = f"/v1/structures/{quote(structure, safe='')}"
        self._retries = retries
        self._on_retry = on_retry
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"},
            timeout=_TIMEOUT,
            # A transport of our own ignores HTTP_PROXY, whose loopback is another machine's.
            transport=httpx.HTTPTransport() if base.host in _LOOPBACK else None,
        )

    def post(self, route: str, parameters: Mapping[str, str], body: Body) -> dict[str, Any]:
        """Upload a body and return the service's answer, or raise an `UploadError`.

        While the service is busy or away, it waits and tries again, up to `retries` times.
        """
        headers = {"Content-Type": "application/octet-stream", "Content-Length": str(body.size)}
        if body.gzipped:
            headers["Content-Encoding"] = "gzip"
        backoffs = _backoffs(self._retries)
        while True:
            try:
                response = self._http.post(
                    f"{self._path}/{route}",
                    params=parameters,
                    headers=headers,
                    content=body.blocks(),
                )
            except httpx.RequestError as error:
                cause, asked_seconds = self._explain_silence(error), 0.0
            else:
                if response.status_code not in _WORTH_RETRYING:
                    return self._accepted(response)
                cause, asked_seconds = self._explain(response), _retry_after(response)
            if asked_seconds > _MAX_RETRY_AFTER_SECONDS:
                raise UnavailableError(f"{cause} The service asks to wait {asked_seconds:.0f} s.")
            if (backoff := next(backoffs, None)) is None:
                # A file that breaks every attempt must not hold back the files after it.
                raise (FileError if self._is_ready() else UnavailableError)(cause)
            seconds = max(backoff, asked_seconds)
            self._on_retry(f"{cause} Trying again in {seconds:.0f} s.")
            sleep(seconds)

    def close(self) -> None:
        self._http.close()

    def _accepted(self, response: httpx.Response) -> dict[str, Any]:
        """Return the JSON of a successful response, or raise the error that the response means."""
        answer = _json_object(response)
        if response.is_success:
            if not all(
                isinstance(answer.get(n), int) for n in ("created", "replaced", "unchanged")
            ):
                raise SettingsError("The answer is not Palmgren's. Check --url.")
            return answer
        if response.is_redirect:
            place = self._without_key(response.headers.get("Location", "another address"))
            raise SettingsError(f"The server redirects to {place}. Check --url.")
        if advice := _ADVICE.get(response.status_code):
            raise SettingsError(f"{self._explain(response)} {advice}")
        raise RefusedError(self._explain(response), str(answer.get("code")))

    def _is_ready(self) -> bool:
        try:
            return self._http.get("/readyz", timeout=10).is_success
        except httpx.RequestError:
            return False

    def _explain(self, response: httpx.Response) -> str:
        detail = self._without_key(_json_object(response).get("detail") or response.reason_phrase)
        return f"{detail.rstrip('.')} (HTTP {response.status_code})."

    def _explain_silence(self, error: httpx.RequestError) -> str:
        """Say why a request got no response. A bad certificate raises, as no retry would help."""
        words = self._without_key(str(error) or type(error).__name__).rstrip(".")
        cause: BaseException | None = error
        while cause := cause and (cause.__cause__ or cause.__context__):
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise SettingsError(f"{words}. For a private authority, set SSL_CERT_FILE.")
        return f"No answer from {self._http.base_url}: {words}."

    def _without_key(self, text: object) -> str:
        """Hide the API key in text, since a proxy's error page may quote the request's headers."""
        return str(text).replace(self._key, "[key]")


def _checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    has_extras = parsed.userinfo or parsed.query or not 0 <= (parsed.port or 0) < 2**16
    if parsed.scheme not in ("http", "https") or not parsed.host or has_extras:
        raise ValueError("--url must look like https://host:port, with no password or query.")
    return parsed


def _backoffs(retries: int) -> Iterator[float]:
    """Yield doubling waits, scattered so that a fleet of gateways does not come back at once."""
    seconds = 1
    for _ in range(retries):
        yield seconds * random.uniform(1, 1.5)
        seconds = min(2 * seconds, _MAX_BACKOFF_SECONDS)


def _retry_after(response: httpx.Response) -> float:
    """Read Retry-After, a number or a date, as seconds from now. 0 if it is absent or invalid."""
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        moment = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _json_object(response: httpx.Response) -> dict[str, Any]:
    try:
        content = response.json()
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}
