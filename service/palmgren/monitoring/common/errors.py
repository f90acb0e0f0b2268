"""The errors with which a use case refuses a request. They know nothing of HTTP."""

from collections.abc import Sequence

from palmgren.formats.errors import quoted


class ServiceError(Exception):
    """A refused request. The message is for a person, and `code` is stable, for programs.

    `parameters` names the query parameters with which the same request could succeed.
    """

    code = "refused"

    def __init__(
        self, message: str, code: str | None = None, *, parameters: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.code = code or self.code
        self.parameters = tuple(parameters)


class UnauthenticatedError(ServiceError):
    """The API key is missing, unknown or revoked."""

    code = "unauthenticated"


class ForbiddenError(ServiceError):
    """The caller's role or scope does not allow the request."""

    code = "forbidden"


class NotFoundError(ServiceError):
    """What the request names does not exist, or is outside the caller's scope."""

    code = "not_found"

    def __init__(self, kind: str, key: object) -> None:
        super().__init__(f"There is no {kind} {quoted(key)}.")


class ConflictError(ServiceError):
    """The request is well formed, but clashes with what is stored."""

    code = "conflict"


class StaleError(ServiceError):
    """The request holds only for a version of something that has changed since."""

    code = "stale"


class InvalidError(ServiceError):
    """The input is malformed, or a value or count in it is past its limit."""

    code = "invalid"


class OversizedError(ServiceError):
    """The body or file is too large, as sent or once unpacked."""

    code = "too_large"


class TooManyRequestsError(ServiceError):
    """The API key has used up its requests of this minute."""

    code = "too_many_requests"

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


class NotReadyError(ServiceError):
    """The service cannot answer yet, but the same request will succeed later."""

    code = "not_ready"
