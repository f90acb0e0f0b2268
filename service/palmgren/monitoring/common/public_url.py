"""The address at which users reach the service, which may have a path prefix."""

import re
from urllib.parse import urlsplit

from pydantic import field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from palmgren.monitoring.common.limits import ENVIRONMENT_PREFIX

_URL = re.compile(
    r"https?://(\[[\dA-Fa-f:.]+\]|[\w.-]+)(:\d{1,5})?(/(?!\.+(/|$))[\w.~-]+)*", re.ASCII
)
# Under one of these, nothing would tell whether a proxy has removed the prefix from a path.
_OWN_PATHS = re.compile(
    r"/(v1|docs|metrics|healthz|readyz|openapi\.json|static|static-offline-docs)"
    r"|/v1/(structures|jobs|keys|curves|fleet|audit|warnings|me|alerts|subscriptions)(/.*)?"
)


class PublicUrl(BaseSettings):
    """The setting `PALMGREN_PUBLIC_URL`, without a slash at its end. Empty if it is not set."""

    model_config = SettingsConfigDict(env_prefix=ENVIRONMENT_PREFIX, env_ignore_empty=True)

    public_url: str = ""

    @field_validator("public_url")
    @classmethod
    def _plain(cls, url: str) -> str:
        url = url.strip().rstrip("/")
        if url and not _URL.fullmatch(url):
            raise ValueError(
                "It must look like https://example.org or https://example.org/palmgren, "
                "with no user, query or escaped character"
            )
        if _OWN_PATHS.fullmatch(path := urlsplit(url).path):
            raise ValueError(f"{path} is one of the service's own paths. Choose another prefix")
        return url

    @property
    def prefix(self) -> str:
        """The path under which a proxy serves us, such as `/palmgren`. Empty at the root."""
        return urlsplit(self.public_url).path

    def link(self, path: str) -> str | None:
        """Return the whole URL of `path`, which begins with a slash, if the address is known."""
        return self.public_url + path if self.public_url else None
