"""The values that several examples share."""

from typing import Any

from palmgren.monitoring.common.warnings import Caveat

ID = "7b0c2f0e-5a53-4c0b-9d58-0d1f4c6e2a91"
WHEN = "2024-03-02T06:00:00Z"
NAMED = {"key": "bridge", "name": "River bridge"}
TRAFFIC = {"future_usage": 1, "future_usage_from": None, "growth_per_year": 0}
FACTORS: dict[str, Any] = {
    "fallback_sensor": None,
    "earlier_sensors": [],
    "young_modulus_mpa": 210000,
    "safety_factor": 1,
    "stress_factor": 1,
    "partial_factor": 1,
    "weibull_modulus": 1.5,
    "scatter": "weibull",
    "log10_sd": 0.2,
    "count_multi_day": False,
    "detail_count": 1,
}
WARNING = Caveat(code="short_record", zone="weld", message="Only 2 days are observed.")
DATA = {"revision": 12, "synthetic": True, "warnings": [WARNING.model_dump()]}
HEADING = DATA | {"scenario": "default", "from": None, "to": None}


def listed(**items: Any) -> dict[str, Any]:
    """Give each item's example, and that of a page of such items."""
    pages = {f"Page_{name}_": {"items": [one], "next_cursor": None} for name, one in items.items()}
    return items | pages
