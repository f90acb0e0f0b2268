"""Examples of structures, their resources and inspections."""

from typing import Any

from palmgren.api.examples.common import (
    FACTORS,
    NAMED,
    TRAFFIC,
    listed,
)

_NEW_SENSOR = {"key": "S1", "unit": "microstrain"}
_SENSOR = _NEW_SENSOR | {
    "name": None,
    "channel": "S1",
    "recording": "continuous",
    "max_silence_days": 7,
    "excluded": [{"from": "2024-02-10", "to": "2024-02-12", "reason": "Loose cable"}],
    "max_range": 5000,
    "exact_above": 10,
    "terms": None,
}
_NEW_ZONE = {"key": "weld", "sensor": "S1", "curve": "ec3-2005-80"}
_ZONE = {
    **_NEW_ZONE,
    **FACTORS,
    "name": None,
    "thickness_mm": None,
    "reference_thickness_mm": 25,
    "thickness_exponent": 0,
    "in_service_since": None,
    "past_usage": None,
    "alert_range_mpa": None,
}
_WHAT_IF = {"curve": "ec3-2005-36", "safety_factor": 1.35}
_SCENARIO = {
    "key": "cautious",
    **_WHAT_IF,
    "name": None,
    "partial_factor": None,
    "weibull_modulus": None,
    **dict.fromkeys(("scatter", "log10_sd", "future_usage", "growth_per_year")),
    "zones": {},
}
_NEW_STRUCTURE = NAMED | {"timezone": "Europe/Paris", "in_service_since": "1994-06-01"}
_STRUCTURE: dict[str, object] = (
    _NEW_STRUCTURE
    | TRAFFIC
    | {
        "main_scenario": "default",
        "alert_below_years": None,
        "stale_after_days": 7,
        "past_usage": 1,
        "excluded": [],
        "synthetic": True,
        "revision": 12,
    }
)
_NEW_INSPECTION = {"key": "2024", "day": "2024-02-20", "found": "nothing", "method": "eddy-current"}
_INSPECTION = _NEW_INSPECTION | {
    "zones": ["weld"],
    **dict.fromkeys(("detectable_from", "detection_probability", "note")),
}

EXAMPLES: dict[str, Any] = {
    **listed(
        Sensor=_SENSOR, Zone=_ZONE, Scenario=_SCENARIO, Inspection=_INSPECTION, Structure=_STRUCTURE
    ),
    "StructureCreate": _NEW_STRUCTURE | {"sensors": [_NEW_SENSOR], "zones": [_NEW_ZONE]},
    "StructureUpdate": {"past_usage": 0.8},
    "StructureDetail": _STRUCTURE
    | {"sensors": [_SENSOR], "zones": [_ZONE], "scenarios": [_SCENARIO]},
    "SensorCreate": _NEW_SENSOR,
    "SensorUpdate": {"excluded": _SENSOR["excluded"]},
    "ZoneCreate": _NEW_ZONE,
    "ZoneUpdate": {"safety_factor": 1.35},
    "ScenarioCreate": {"key": "cautious", **_WHAT_IF},
    "ScenarioUpdate": {"name": "Cautious"},
    "WhatIf": _WHAT_IF,
    "InspectionCreate": _NEW_INSPECTION,
    "InspectionUpdate": {"note": "Both flanges, after blasting."},
}
