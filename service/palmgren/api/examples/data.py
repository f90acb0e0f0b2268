"""Examples of uploads, and of stored days and records."""

from typing import Any

from palmgren.api.examples.common import (
    WHEN,
    listed,
)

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
_RECORD = {"start": WHEN, "end": "2024-03-02T06:10:00Z", "sensors": ["S1"], "flags": ["spikes"]}

EXAMPLES: dict[str, Any] = {
    **listed(StoredDay=_DAY, StoredRecord=_RECORD),
    "CyclesUpload": {"batches": [{"sensor": "S1", "day": "2024-03-01", **_CYCLES}]},
    "SignalsUpload": {
        "signals": [
            {"sensor": "S1", "start": WHEN, "sample_rate_hz": 100, "values": [0.1, None, 3.2]}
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
}
