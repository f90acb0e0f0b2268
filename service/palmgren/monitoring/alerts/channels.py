"""The operator's settings for sending: which hosts webhooks may call, and the mail server."""

import re
from dataclasses import dataclass, field
from email.headerregistry import Address
from typing import Annotated
from urllib.parse import unquote, urlsplit

import httpx
from pydantic import Field, ValidationInfo, field_validator
from pydantic_settings import NoDecode

from palmgren.formats.errors import quoted
from palmgren.monitoring.common.public_url import PublicUrl

# One plain address: nothing in it can end a header or name a second recipient.
EMAIL_PATTERN = (
    r"^[A-Za-z0-9_+'#$&*/^~-]+(\.[A-Za-z0-9_+'#$&*/^~-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$"
)

# No user, escape or backslash, on which parsers of URLs disagree.
_HOST = r"(?P<host>\[[\da-f:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?"
_ENTRY = re.compile(_HOST, re.ASCII | re.IGNORECASE)
_URL = re.compile(rf"https?://{_HOST}([/?][!-~]*)?", re.ASCII | re.IGNORECASE)
_MAILBOX = re.compile(r'"?(?P<name>[^<>"]*?)"? *<(?P<address>.*)>')
_DEFAULT_PORTS = {"http": 80, "https": 443, "smtp": 25, "smtp+starttls": 587, "smtps": 465}
_PORTS = range(1, 2**16)


@dataclass(frozen=True)
class MailServer:
    scheme: str
    host: str
    port: int
    user: str
    password: str = field(repr=False)


class Channels(PublicUrl):
    """`PALMGREN_WEBHOOK_HOSTS`, `PALMGREN_SMTP_URL`, `PALMGREN_MAIL_FROM` and the public URL."""

    model_config = PublicUrl.model_config | {"hide_input_in_errors": True}

    # Pairs of a host in lower case and a port, which is None for any.
    webhook_hosts: Annotated[frozenset[tuple[str, int | None]], NoDecode] = frozenset()
    smtp_url: str = Field("", repr=False)
    mail_from: str = ""

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _entries(cls, given: object) -> object:
        return map(_entry, given.replace(",", " ").split()) if isinstance(given, str) else given

    @field_validator("smtp_url")
    @classmethod
    def _names_a_server(cls, url: str) -> str:
        if url:
            _mail_server(url)
        return url

    @field_validator("mail_from")
    @classmethod
    def _given_with_a_server(cls, sender: str, info: ValidationInfo) -> str:
        if sender or info.data.get("smtp_url"):
            _mailbox(sender)
        return sender

    @property
    def mail_server(self) -> MailServer:
        return _mail_server(self.smtp_url)

    @property
    def sender(self) -> Address:
        return _mailbox(self.mail_from)

    def obstacle(self, url: str | None) -> str | None:
        """Say why no webhook may go to `url` or, if that is None, why no mail can be sent."""
        if url is None:
            return None if self.smtp_url else "The operator has not set PALMGREN_SMTP_URL."
        if not (place := _place_of(url)):
            return (
                "The URL must look like https://example.org/path: in ASCII, and with no space, "
                "user or password."
            )
        host, port = place
        if self.webhook_hosts.isdisjoint([(host, port), (host, None)]):
            shown = quoted(f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
            return f"The operator has not listed {shown} in PALMGREN_WEBHOOK_HOSTS."
        return None


def _place_of(url: str) -> tuple[str, int] | None:
    """Return the host and port that httpx would connect to, or None unless the URL is plain."""
    try:
        parsed = httpx.URL(url) if _URL.fullmatch(url) else None
    except (httpx.InvalidURL, UnicodeError):
        return None
    if parsed is None:
        return None
    port = _DEFAULT_PORTS[parsed.scheme] if parsed.port is None else parsed.port
    return (parsed.raw_host.decode().lower(), port) if port in _PORTS else None


def _entry(text: str) -> tuple[str, int | None]:
    match = _ENTRY.fullmatch(text)
    if not (match and (place := _place_of(f"http://{text}"))):
        raise ValueError(
            "Each entry must look like example.org, example.org:8443 or [::1]:8443, with no "
            "scheme, path or wildcard"
        )
    return place[0], place[1] if match["port"] else None


def _mail_server(url: str) -> MailServer:
    # No message may quote the URL, which can hold a password.
    fault = ValueError(
        "It must look like smtp://host, smtp+starttls://user:password@host:587 or smtps://host. "
        "Write a password in ASCII, and escape its @, /, ? and #, as in %40"
    )
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
    except ValueError:
        raise fault from None
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    if not (
        parts.scheme in ("smtp", "smtp+starttls", "smtps")
        and host
        and port != 0
        and (user + password).isascii()
        and not (parts.path.strip("/") or parts.query or parts.fragment)
    ):
        raise fault
    return MailServer(parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme], user, password)


def _mailbox(text: str) -> Address:
    named = _MAILBOX.fullmatch(text.strip())
    name, address = named.groups() if named else ("", text.strip())
    if not (re.fullmatch(EMAIL_PATTERN, address) and name.isprintable()):
        raise ValueError(
            "Mail needs a sender, such as palmgren@example.org or Palmgren <palmgren@example.org>"
        )
    return Address(name, *address.split("@"))
