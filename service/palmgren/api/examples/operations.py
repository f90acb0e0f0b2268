"""Examples of the fleet, keys, the audit trail and the health check."""

from typing import Any

from palmgren.api.examples.common import (
    DATA,
    ID,
    NAMED,
    WARNING,
    WHEN,
    listed,
)
from palmgren.monitoring.common.warnings import CATALOGUE

_NEW_KEY = {"name": "north gateway", "role": "gateway", "structures": ["crane"]}
_KEY = _NEW_KEY | {"id": ID, "created_at": WHEN, "expires_at": None, "last_used_at": WHEN}
_FLEET_ENTRY = {
    **NAMED,
    **DATA,
    "status": "ok",
    "scenario": "default",
    "basis": "remaining_life",
    "probability": 0.05,
    "years": 19.8,
    "miner_remaining_years": 13.69,
    "governing_zone": "weld",
    "inspect_by": "2037-11-10",
    "last_day": "2024-03-03",
}
_AUDIT_ENTRY = {
    "id": 41,
    "at": WHEN,
    "key_id": ID,
    "key_name": "design office",
    "structure": "bridge",
    "action": "update",
    "target": "zones/weld",
    "before": {"safety_factor": 1},
    "after": {"safety_factor": 1.35},
}

EXAMPLES: dict[str, Any] = {
    **listed(
        ApiKey=_KEY,
        FleetEntry=_FLEET_ENTRY,
        AuditEntry=_AUDIT_ENTRY,
        WarningKind=CATALOGUE[WARNING.code].model_dump(),
    ),
    "ApiKeyCreate": _NEW_KEY,
    "ApiKeyUpdate": {"name": "south gateway"},
    "NewApiKey": _KEY | {"secret": "pg_…"},
    "Health": {"status": "ok", "version": "0.2.0"},
}
