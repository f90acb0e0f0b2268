"""Post a message as the Standard Webhooks specification has it."""

import asyncio
import base64
import hmac
import secrets
import ssl
import time

import httpx

from palmgren import __version__
from palmgren.monitoring.alerts import attempts

_SECRET_PREFIX = "whsec_"


def new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def _headers(secret: str, message_id: str, body: str) -> dict[str, str]:
    timestamp = str(int(time.time()))
    key = base64.b64decode(secret.removeprefix(_SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    return {
        "content-type": "application/json",
        "user-agent": f"palmgren/{__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


async def post(
    url: str, secret: str, message_id: str, body: str, tls: ssl.SSLContext
) -> attempts.Ending:
    """Post straight to the URL's host, by no proxy or redirect. The answer's body is not read."""
    headers = _headers(secret, message_id, body)
    try:
        async with (
            # For the whole exchange, since a receiver could otherwise drip its answer for ever.
            asyncio.timeout(attempts.TIMEOUT_SECONDS),
            httpx.AsyncClient(verify=tls, trust_env=False, timeout=None) as client,
            client.stream("POST", url, content=body.encode(), headers=headers) as response,
        ):
            status = response.status_code
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        return attempts.lost_connection(error)
    if httpx.codes.is_success(status):
        return attempts.Ending("succeeded", status)
    hint = " No redirect is followed." if httpx.codes.is_redirect(status) else ""
    return attempts.failure(f"The receiver answered {status}.{hint}", status)
