"""Choose a file's route, signals or cycles, and the parameters that this route takes."""

from collections.abc import Callable, Mapping
from typing import Any

from palmgren_client.errors import RefusedError
from palmgren_client.files import Body
from palmgren_client.schemas import Kind, UploadResult

# Takes a route, its query parameters and a body.
Post = Callable[[str, Mapping[str, Any], Body], UploadResult]

_SIGNALS_ONLY = {"start", "sample_rate_hz", "timezone", "flagged", "no_data"}
_CYCLES_ONLY = {"sensor", "day"}
_CYCLE_COLUMNS = {"sensor", "day", "range", "amplitude", "upper", "from", "to", "count"}


def settled_kind(kind: Kind, parameters: Mapping[str, Any]) -> Kind:
    """Infer a file's kind from its parameters. Raise `ValueError` if one does not suit it."""
    # One such name alone may be a sensor's key.
    if kind == "auto" and (parameters.keys() & _CYCLES_ONLY or len(_cycle_columns(parameters)) > 1):
        kind = "cycles"
    unsuited = {"auto": set(), "signals": _CYCLES_ONLY, "cycles": _SIGNALS_ONLY}
    if kind not in unsuited:
        raise ValueError(f"`kind` is auto, signals or cycles, not {kind!r}.")
    if misplaced := parameters.keys() & unsuited[kind]:
        raise ValueError(f"`{min(misplaced)}` does not apply to {kind}.")
    return kind


def post_file(post: Post, kind: Kind, parameters: Mapping[str, Any], body: Body) -> UploadResult:
    """Upload a file. If its kind is `auto`, try it as signals and then as cycles."""
    if kind != "auto":
        return post(kind, parameters, body)
    try:
        return post("signals", parameters, body)
    except RefusedError as error:
        if error.code != "wrong_route":
            raise
    # Without `columns` that were meant for it, a table's amplitudes could pass for ranges.
    meant_for_signals = _SIGNALS_ONLY | (set() if _cycle_columns(parameters) else {"columns"})
    return post("cycles", {k: v for k, v in parameters.items() if k not in meant_for_signals}, body)


def _cycle_columns(parameters: Mapping[str, Any]) -> set[str]:
    """Return the names in `columns` that a cycle table would have."""
    names = {name.strip() for name in parameters.get("columns", "").lower().split(",")}
    # Beside a time, "upper" or "range" is a sensor's key.
    return set() if "time" in names else _CYCLE_COLUMNS & names
