"""The OpenAPI document's examples: one for each body, and for each error. All are synthetic."""

from typing import Any

from palmgren.api.examples import alerts, data, operations, registry, results
from palmgren.api.examples.errors import ERROR_EXAMPLES, UPLOAD_CONFLICT_EXAMPLE

__all__ = ["ERROR_EXAMPLES", "EXAMPLES", "UPLOAD_CONFLICT_EXAMPLE"]

# By the schema's name.
EXAMPLES: dict[str, Any] = {
    **registry.EXAMPLES,
    **data.EXAMPLES,
    **results.EXAMPLES,
    **alerts.EXAMPLES,
    **operations.EXAMPLES,
    "Problem": ERROR_EXAMPLES[422],
}
