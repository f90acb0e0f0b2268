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
    code = "unauthenticated"


class ForbiddenError(ServiceError):
    code = "forbidden"


class NotFoundError(ServiceError):
    code = "not_found"

    def __init__(self, kind: str, key: object) -> None:
        super().__init__(f"There is no {kind} {quoted(key)}.")


class ConflictError(ServiceError):
    code = "conflict"


class InvalidError(ServiceError):
    code = "invalid"


class OversizedError(ServiceError):
    code = "too_large"


class TooManyRequestsError(ServiceError):
    code = "too_many_requests"

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


class NotReadyError(ServiceError):
    """The same request will succeed later."""

    code = "not_ready"
