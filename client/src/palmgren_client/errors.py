"""What can go wrong in a request to the service."""

from collections.abc import Sequence


class ClientError(Exception):
    """A request that did not succeed."""


class FileError(ClientError):
    """A file cannot be read, given a start or moved. The next one may be."""


class RefusedError(ClientError):
    """The service refused the request, and stored nothing of it.

    `code` is the stable name of the cause, such as `different_data`. `parameters` names the
    options with which the same request could succeed.
    """

    def __init__(self, message: str, code: str = "", parameters: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.parameters = tuple(parameters)


class SettingsError(ClientError):
    """No such request can succeed with this URL, key and structure."""


class UnavailableError(ClientError):
    """Every attempt failed, so it is unknown whether anything was stored. Try again later.

    `service_is_ready` is true if the service answers other requests, and fails on this one.
    """

    def __init__(self, message: str, service_is_ready: bool = False) -> None:
        super().__init__(message)
        self.service_is_ready = service_is_ready
