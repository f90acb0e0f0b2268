"""Requests to the service, with retries. Uploads are idempotent, so any may be repeated."""

import random
import ssl
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import Any, cast
from urllib.parse import quote

import httpx

from palmgren_client.errors import RefusedError, SettingsError, UnavailableError
from palmgren_client.files import Body
from palmgren_client.schemas import UploadResult

DEFAULT_URL = "http://127.0.0.1:8000"
DEFAULT_RETRIES = 5

_TIMEOUT = httpx.Timeout(600, connect=10)
_MAX_BACKOFF_SECONDS = 60
_MAX_RETRY_AFTER_SECONDS = 900
_WORTH_RETRYING = {408, 429, 502, 503, 504}
_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_ADVICE = {
    401: "Check `key`.",
    403: "Use a key whose role allows this.",
    405: "Check `url`.",
}
_ADVICE_ON_UPLOADS = _ADVICE | {
    403: "Uploads need a gateway, editor or admin key.",
    404: "Check `structure` and `url`, and that the key covers this structure.",
}
_NOT_PALMGREN = "The answer is not Palmgren's. Check `url`."


def path_of(structure: str, *steps: str) -> str:
    """Build the path of something in a structure."""
    return "/v1/structures/" + "/".join(quote(step, safe="") for step in (structure, *steps))


class Connection:
    """An HTTP client of one service. `on_retry` is told the reason for each wait."""

    def __init__(
        self, url: str, key: str, retries: int, on_retry: Callable[[str], object] | None
    ) -> None:
        base = _checked_url(url)
        self._key = key = key.strip()
        if not key:
            raise ValueError("The key is empty. Give `key`, or set PALMGREN_KEY.")
        # The HTTP library would quote a malformed header, key and all, in its error.
        if not (key.isascii() and key.isprintable()):
            raise ValueError("The key holds characters that no key has.")
        self._retries = retries
        self._on_retry = on_retry
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"},
            timeout=_TIMEOUT,
            # A transport of our own ignores HTTP_PROXY, whose loopback is another machine's.
            transport=httpx.HTTPTransport() if base.host in _LOOPBACK else None,
        )

    def upload(self, path: str, parameters: Mapping[str, Any], body: Body) -> UploadResult:
        """Upload a body, and return the service's answer."""
        answer = _json_object(self.request("POST", path, parameters, body, _ADVICE_ON_UPLOADS))
        if not all(isinstance(answer.get(n), int) for n in ("created", "replaced", "unchanged")):
            raise SettingsError(_NOT_PALMGREN)
        return cast(UploadResult, answer)

    def json(
        self, method: str, path: str, parameters: Mapping[str, Any], body: Body | None = None
    ) -> dict[str, Any]:
        """Make a request whose answer is a JSON object."""
        if not (answer := _json_object(self.request(method, path, parameters, body))):
            raise SettingsError(_NOT_PALMGREN)
        return answer

    def request(
        self,
        method: str,
        path: str,
        parameters: Mapping[str, Any],
        body: Body | None = None,
        advice: Mapping[int, str] = _ADVICE,
    ) -> httpx.Response:
        """Return a successful response, or raise a `ClientError`.

        While the service is busy or away, it waits and tries again, up to `retries` times. The
        statuses in `advice` mean that a setting is wrong.
        """
        # Given a whole URL, the HTTP library would send the key there.
        if not path.startswith("/") or path.startswith("//") or "?" in path:
            raise ValueError("Give a path such as /v1/curves, and its query as keywords.")
        headers = {}
        if body:
            headers = {"Content-Type": "application/octet-stream", "Content-Length": str(body.size)}
            if body.gzipped:
                headers["Content-Encoding"] = "gzip"
        backoffs = _backoffs(self._retries)
        while True:
            try:
                content = body.blocks() if body else None
                response = self._http.request(
                    method, path, params=parameters, headers=headers, content=content
                )
            except httpx.RequestError as error:
                cause, asked_seconds = self._explain_silence(error), 0.0
            else:
                if response.status_code not in _WORTH_RETRYING:
                    return self._accepted(response, advice)
                cause, asked_seconds = self._explain(response), _retry_after(response)
            if asked_seconds > _MAX_RETRY_AFTER_SECONDS:
                raise UnavailableError(f"{cause} The service asks to wait {asked_seconds:.0f} s.")
            if (backoff := next(backoffs, None)) is None:
                raise UnavailableError(cause, self._is_ready())
            seconds = max(backoff, asked_seconds)
            if self._on_retry:
                self._on_retry(f"{cause} Trying again in {seconds:.0f} s.")
            sleep(seconds)

    def close(self) -> None:
        self._http.close()

    def _accepted(self, response: httpx.Response, advice: Mapping[int, str]) -> httpx.Response:
        """Return a successful response, or raise the error that the response means."""
        if response.is_success:
            return response
        if response.is_redirect:
            place = self._without_key(response.headers.get("Location", "another address"))
            raise SettingsError(f"The server redirects to {place}. Check `url`.")
        if response.status_code in advice:
            raise SettingsError(f"{self._explain(response)} {advice[response.status_code]}")
        code = str(_json_object(response).get("code", ""))
        parameters = response.headers.get("Palmgren-Parameters", "").split()
        raise RefusedError(self._explain(response), code, parameters)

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
        raise ValueError("`url` must look like https://host:port, with no password or query.")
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
