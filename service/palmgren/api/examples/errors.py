"""An example of each error."""

from http import HTTPStatus
from typing import Any

from palmgren.api.problems import Problem


def _problem(status: int, code: str, detail: str) -> dict[str, Any]:
    title = HTTPStatus(status).phrase
    return Problem(title=title, status=status, detail=detail, code=code).model_dump()


# By status. A test has the service give each of them, word for word.
ERROR_EXAMPLES = {
    status: _problem(status, code, detail)
    for status, code, detail in (
        (401, "unauthenticated", "The key is unknown, or has been revoked."),
        (403, "forbidden", "This needs the role editor or admin; the key's is viewer."),
        (404, "not_found", "There is no structure 'brigde'."),
        (408, "stalled", "The body stopped for 60 s, and nothing was stored."),
        (409, "exists", "The sensor 'S1' exists already."),
        (413, "too_large", "The body is larger than 2,097,152 bytes."),
        (422, "invalid", "batches[0].ranges[3]: Input should be greater than or equal to 0."),
        (429, "too_many_requests", "This key has made its 60,000 requests of this minute."),
        (431, "too_large", "The URL and headers are larger than 65,536 bytes."),
        (
            503,
            "database_unavailable",
            "The database is down, full or busy. Send the same request again later.",
        ),
    )
}
UPLOAD_CONFLICT_EXAMPLE = _problem(
    409,
    "different_data",
    "batches[0]: Day 2024-03-01 of sensor 'S1' is stored with different data. To replace it, add "
    "?on_conflict=replace. To keep both, give the new data its own part or start.",
)
