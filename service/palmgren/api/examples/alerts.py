"""Examples of alerts, subscriptions and deliveries."""

from typing import Any

from palmgren.api.examples.common import ID, NAMED, WHEN, listed
from palmgren.monitoring.alerts.schemas import Alert

_ALERT = Alert.of(
    {
        "id": ID,
        "structure": NAMED["key"],
        "structure_name": NAMED["name"],
        "code": "range_above_limit",
        "message": "Sensor 'S1' had a stress range of 131 MPa on 2024-03-01, and the owner's "
        "limit is 120.",
        "zones": ["weld"],
        "state": "open",
        "opened_at": WHEN,
    }
).model_dump(mode="json")
_NEW = {"key": "control-room", "url": "https://hooks.example.org/palmgren", "severity": "critical"}
_SUBSCRIPTION = _NEW | {
    "email": None,
    "structures": None,
    "state": "active",
    "owner_id": ID,
    "owner_name": "design office",
    "created_at": WHEN,
}
_DELIVERY = {
    "id": 7,
    "message_id": "c1d5a0de-3b0f-4f6b-8a47-52f0e7b9a310",
    "attempt": 1,
    "type": "alert.opened",
    "alert_id": ID,
    "structure": _ALERT["structure"],
    "code": _ALERT["code"],
    "outcome": "failed",
    "at": WHEN,
    "status_code": 502,
    "error": "The receiver answered 502.",
}

EXAMPLES: dict[str, Any] = {
    **listed(Alert=_ALERT, Subscription=_SUBSCRIPTION, Delivery=_DELIVERY),
    "Acknowledgement": {"note": "A test lift. The weld will be inspected on Monday."},
    "SubscriptionCreate": _NEW,
    "SubscriptionUpdate": {"structures": ["bridge"]},
    "NewSubscription": _SUBSCRIPTION | {"secret": "whsec_…"},
}
