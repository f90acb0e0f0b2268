"""The OpenAPI document's examples: one for each body, and for each error. All are synthetic."""

from http import HTTPStatus
from typing import Any

from palmgren.api.problems import Problem
from palmgren.monitoring.common.warnings import CATALOGUE, Caveat

_ID = "7b0c2f0e-5a53-4c0b-9d58-0d1f4c6e2a91"
_WHEN = "2024-03-02T06:00:00Z"

_NEW_SENSOR = {"key": "S1", "unit": "microstrain"}
_SENSOR = _NEW_SENSOR | {
    "name": None,
    "channel": "S1",
    "recording": "continuous",
    "max_silence_days": 7,
    "excluded": [{"from": "2024-02-10", "to": "2024-02-12", "reason": "Loose cable"}],
    "max_range": 5000,
    "exact_above": 10,
}
_NEW_ZONE = {"key": "weld", "sensor": "S1", "curve": "ec3-2005-80"}
_FACTORS: dict[str, Any] = {
    "fallback_sensor": None,
    "earlier_sensors": [],
    "young_modulus_mpa": 210000,
    "safety_factor": 1,
    "stress_factor": 1,
    "partial_factor": 1,
    "weibull_modulus": 1.5,
    "detail_count": 1,
}
_ZONE = {
    **_NEW_ZONE,
    **_FACTORS,
    "name": None,
    "thickness_mm": None,
    "reference_thickness_mm": 25,
    "thickness_exponent": 0,
    "in_service_since": None,
    "past_usage": None,
}
_WHAT_IF = {"curve": "ec3-2005-36", "safety_factor": 1.35}
_SCENARIO = {
    "key": "cautious",
    **_WHAT_IF,
    "name": None,
    "partial_factor": None,
    "weibull_modulus": None,
    "zones": {},
}
_NAMED = {"key": "bridge", "name": "River bridge"}
_NEW_STRUCTURE = _NAMED | {"timezone": "Europe/Paris", "in_service_since": "1994-06-01"}
_STRUCTURE = _NEW_STRUCTURE | {"past_usage": 1, "excluded": [], "synthetic": True, "revision": 12}
_NEW_CURVE = {
    "key": "tested-lug",
    "reference_stress_mpa": 95,
    "slopes": [3, 5],
    "knee_cycles": [1e7],
    "probability": 0.05,
}
_CURVE = _NEW_CURVE | {
    "name": None,
    "built_in": False,
    "reference_cycles": 2e6,
    "cutoff_cycles": None,
    "cutoff_stress_mpa": None,
    "later_log10_intercepts": [],
}
_NEW_KEY = {"name": "north gateway", "role": "gateway", "structures": ["crane"]}
_KEY = _NEW_KEY | {"id": _ID, "created_at": _WHEN, "expires_at": None, "last_used_at": _WHEN}
_DAY = {
    "day": "2024-03-01",
    "observed_fraction": 1,
    "excluded": False,
    "from_signals": False,
    "cycles": 1.5,
    "max_range": 120.5,
    "unit": "microstrain",
    "flags": [],
}
_CYCLES = {"ranges": [120.5, 88], "counts": [1, 0.5]}
_ITEM = {
    **dict.fromkeys(("column", "unit", "start", "sample_rate_hz", "samples", "observed_seconds")),
    "sensor": "S1",
    "sensor_unit": "microstrain",
    "day": "2024-03-01",
    "part": "",
    "cycles": 1.5,
    "max_range": 120.5,
    "outcome": "created",
}

# One zone with a damage of 1e-4 a day: 100 cycles of 100.79 MPa would do on category 80.
_WARNING = Caveat(code="short_record", zone="weld", message="Only 2 days are observed.")
_WARNINGS = [_WARNING.model_dump()]
_DATA = {"revision": 12, "synthetic": True, "warnings": _WARNINGS}
_HEADING = _DATA | {"scenario": "default", "from": None, "to": None}
_WELD = {"zone": "weld", "status": "ok"}
_LIFE = {"days": 10000, "years": 27.38}
_QUANTILE = {
    "probability": 0.05,
    "structure": {"status": "ok", **_LIFE, "years_low": None, "years_high": None},
    "min_zone_years": 27.38,
    "overestimation_factor": 1,
    "governing_zone": "weld",
    "zones": [_WELD | _LIFE | {"miner_years": 27.38, "risk_share": 1}],
}
_LIFETIME = _HEADING | {"quantiles": [_QUANTILE], "confidence": None, "block_days": None}
_EQUIVALENT = _WELD | {
    "days_observed": 2,
    "days_from_fallback": 0,
    "first_day": "2024-03-01",
    "last_day": "2024-03-03",
    "total_damage": 2e-4,
    "equivalent_daily_damage": 1e-4,
    "cycles_per_day": 100,
    "equivalent_stress_range_mpa": 100.79,
    "max_stress_range_mpa": 140,
    "multi_day_damage": 0,
}
_PARAMETERS = _FACTORS | {
    "zone": "weld",
    "sensor": "S1",
    "curve": "ec3-2005-80",
    "reference_probability": 0.05,
    "thickness_factor": 1,
}
_STATISTICS = _WELD | {
    "zero_damage_share": 0,
    "histogram": {"edges": [7.9e-5, 1e-4, 1.26e-4], "shares": [0.5, 0.5]},
    **dict.fromkeys(("autocorrelation_1_day", "autocorrelation_7_days", "trend")),
}
_LEFT = {
    "status": "ok",
    "remaining_years": 19.8,
    "miner_remaining_years": 13.69,
    "failure_probability_next_year": 0.002,
    "reliability_index": 2.88,
    "target_index_years": None,
    "target_index_date": None,
}
_ZONE_AGE = {"in_service_since": "2010-06-25", "damage_to_date": 0.5, "exhausted": False}
_FLEET_ENTRY = {
    **_NAMED,
    **_DATA,
    "status": "ok",
    "scenario": "default",
    "basis": "remaining_life",
    "probability": 0.05,
    "years": 19.8,
    "miner_remaining_years": 13.69,
    "governing_zone": "weld",
    "last_day": "2024-03-03",
}
_REQUEST = {"copies": 100, "seed": 1, "years": [10, 100]}
_JOB_SUMMARY = {
    "id": _ID,
    "kind": "monte_carlo",
    "structure": "bridge",
    "scenario": "default",
    "request": _REQUEST | {"tolerance": 0.005, "from": None, "to": None},
    "status": "succeeded",
    "progress": 1,
    "attempts": 1,
    "error": None,
    **dict.fromkeys(("created_at", "started_at", "finished_at"), _WHEN),
}
_CURVES = {
    "monte_carlo": [0.9887, 0.6991],
    "standard_error": [4e-6, 3e-5],
    "deterministic": [0.9887, 0.6990],
}
_SIMULATED = {
    **_HEADING,
    **_REQUEST,
    **_CURVES,
    "days": [3652, 36525],
    "max_abs_difference": 1e-4,
    "agrees": True,
    "tolerance": 0.005,
    "days_sampled": 2,
    "zones": [{"zone": "weld", **_CURVES}],
}
_AUDIT_ENTRY = {
    "id": 41,
    "at": _WHEN,
    "key_id": _ID,
    "key_name": "design office",
    "structure": "bridge",
    "action": "update",
    "target": "zones/weld",
    "before": {"safety_factor": 1},
    "after": {"safety_factor": 1.35},
}
_LISTED: dict[str, Any] = {
    "Sensor": _SENSOR,
    "Zone": _ZONE,
    "Scenario": _SCENARIO,
    "Structure": _STRUCTURE,
    "Curve": _CURVE,
    "ApiKey": _KEY,
    "StoredDay": _DAY,
    "StoredRecord": {
        "start": _WHEN,
        "end": "2024-03-02T06:10:00Z",
        "sensors": ["S1"],
        "flags": ["spikes"],
    },
    "FleetEntry": _FLEET_ENTRY,
    "JobSummary": _JOB_SUMMARY,
    "AuditEntry": _AUDIT_ENTRY,
    "WarningKind": CATALOGUE[_WARNING.code].model_dump(),
}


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
        (409, "exists", "The sensor 'S1' exists already."),
        (413, "too_large", "The body is larger than 2,097,152 bytes."),
        (422, "invalid", "batches[0].ranges[3]: Input should be greater than or equal to 0."),
        (429, "too_many_requests", "This key has made its 60,000 requests of this minute."),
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
    "?on_conflict=replace.",
)

# By the schema's name.
EXAMPLES: dict[str, Any] = {
    **_LISTED,
    **{f"Page_{name}_": {"items": [one], "next_cursor": None} for name, one in _LISTED.items()},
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
    "CurveCreate": _NEW_CURVE,
    "ApiKeyCreate": _NEW_KEY,
    "ApiKeyUpdate": {"name": "south gateway"},
    "NewApiKey": _KEY | {"secret": "pg_…"},
    "CyclesUpload": {"batches": [{"sensor": "S1", "day": "2024-03-01", **_CYCLES}]},
    "SignalsUpload": {
        "signals": [
            {"sensor": "S1", "start": _WHEN, "sample_rate_hz": 100, "values": [0.1, None, 3.2]}
        ]
    },
    "UploadResult": {
        "created": 1,
        "replaced": 0,
        "unchanged": 0,
        "warnings": [],
        "dry_run": False,
        "format": "json",
        "items": [_ITEM],
    },
    "DayCycles": _DAY | _CYCLES | {"event": None},
    "DailyDamage": {
        **_HEADING,
        "days": ["2024-03-01", "2024-03-02", "2024-03-03"],
        "zones": [_WELD | {"damage": [8e-5, None, 1.2e-4], "observed_fraction": [1, 0, 1]}],
    },
    "EquivalentDamage": _HEADING | {"zones": [_EQUIVALENT], "parameters": [_PARAMETERS]},
    "Lifetime": _LIFETIME,
    "Lifetimes": _DATA | {"scenarios": [_LIFETIME]},
    "Survival": {
        **_HEADING,
        "status": "ok",
        "years": [10, 100],
        "structure": [0.9887, 0.699],
        "zones": [_WELD | {"survival": [0.9887, 0.699]}],
    },
    "Statistics": _HEADING | {"zones": [_STATISTICS], "correlation": [[None]]},
    "RemainingLife": {
        **_HEADING,
        "as_of": "2024-03-04",
        "probability": 0.05,
        "future_usage": 1,
        "target_reliability_index": None,
        "structure": _LEFT | {"governing_zone": "weld"},
        "zones": [_WELD | _LEFT | _ZONE_AGE | {"risk_share": 1}],
    },
    "MonteCarloRequest-Input": _REQUEST,
    "Job": _JOB_SUMMARY | {"result": _SIMULATED},
    "Health": {"status": "ok", "version": "0.1.0"},
    "Problem": ERROR_EXAMPLES[422],
}
