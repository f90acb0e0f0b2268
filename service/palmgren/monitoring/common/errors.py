"""Why a use case refuses. The message is for the user; `code` is stable, for programs."""

from palmgren.formats.errors import quoted


class RefusalError(Exception):
    code = "refused"

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code


class UnauthenticatedError(RefusalError):
    code = "unauthenticated"


class ForbiddenError(RefusalError):
    code = "forbidden"


class NotFoundError(RefusalError):
    code = "not_found"

    def __init__(self, kind: str, key: object) -> None:
        super().__init__(f"There is no {kind} {quoted(key)}.")


class ConflictError(RefusalError):
    code = "conflict"


class InvalidError(RefusalError):
    code = "invalid"


class OversizedError(RefusalError):
    code = "too_large"


class TooManyRequestsError(RefusalError):
    code = "too_many_requests"

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


class NotReadyError(RefusalError):
    """The same request will succeed later."""

    code = "not_ready"
