"""The rules that a structure's inspections must keep."""

from collections.abc import Mapping
from typing import Any

from palmgren.formats.errors import listed
from palmgren.monitoring import audit
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.config.inspections import Inspection
from palmgren.monitoring.service import StructureTransaction
from palmgren.store import registry, tables

_FIGURES = ("detectable_from", "detection_probability")


def complete(
    transaction: StructureTransaction, stored: Inspection | None, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Check a new inspection, or a change to a `stored` one, and return the values to write."""
    config, values = transaction.config, dict(given)
    # A method and the two figures are alternatives, so setting one clears the other.
    if stored and given.get("method"):
        values = dict.fromkeys(_FIGURES) | values
    elif stored and any(given.get(name) is not None for name in _FIGURES):
        values = {"method": None} | values
    whole = (stored.model_dump(mode="json") if stored else {}) | values
    if whole["day"] > config.today().isoformat():
        raise InvalidError(
            f"day: {whole['day']} is in the future. Record an inspection once it is done."
        )
    became_crack = whole["found"] == "crack" and not (stored and stored.found == "crack")
    if became_crack and not given.get("zones"):
        raise InvalidError("zones: A crack must name the zones in which it was found.")
    _check_detection(whole)
    zones = list(dict.fromkeys(config.zones if whole["zones"] is None else whole["zones"]))
    if unknown := [key for key in zones if key not in config.zones]:
        raise InvalidError(f"zones: There is no zone {listed(unknown)}.")
    if not (zones or stored):
        raise InvalidError("zones: The structure has no zones to inspect.")
    return values | {"zones": zones}


def forget_zone(transaction: StructureTransaction, zone: str) -> None:
    """Take a zone that is being deleted off every inspection, so that no namesake inherits it."""
    connection, config = transaction.connection, transaction.config
    for inspection in config.inspections_by_zone[zone]:
        after = {"zones": [key for key in inspection.zones if key != zone]}
        inspection_id = config.ids["inspections"][inspection.key]
        registry.update_rows(connection, tables.inspections, config.id, [inspection_id], after)
        event = audit.update_of(f"inspections/{inspection.key}", {"zones": inspection.zones}, after)
        audit.record(connection, transaction.caller, config, [event])


def _check_detection(values: Mapping[str, Any]) -> None:
    figures = [name for name in _FIGURES if values[name] is not None]
    if values["method"] and figures:
        raise InvalidError(f"method: It sets {figures[0]}, so give only one of the two.")
    if len(figures) == 1 or not (values["method"] or figures or values["found"] == "crack"):
        raise InvalidError(
            "method: Say how the details were inspected: give a method, or both detectable_from "
            "and detection_probability."
        )
