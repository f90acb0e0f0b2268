"""Load the paper's crane as a structure, with synthetic cycles."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.schemas import StructureCreate
from palmgren.monitoring.demo.spectra import DAYS, daily_cycles
from palmgren.monitoring.ingest import cycles
from palmgren.monitoring.ingest.schemas import UploadOptions
from palmgren.monitoring.registry import structures
from palmgren.monitoring.service import Service

KEY = "crane"

_SEED = 0
_ZONES = (
    "OS1-Back-Right",
    "OS2-Front-Right",
    "OS3-Back-Left",
    "OS4-Front-Left",
    "OS5-Support-Right",
    "OS6-Support-Left",
    "OS7-Front-Mid",
    "OS8-Back-Mid",
)
_FALLBACKS = {"OS2-Front-Right": "OS1-Back-Right"}
_NAME = "Demo crane (synthetic data)"


def _definition(in_service_since: date) -> StructureCreate:
    def scenario(category: int, factor: int) -> dict[str, object]:
        return {
            "key": f"cat{category}-sf{factor}",
            "name": f"Category {category}, safety factor {factor}",
            "curve": f"ec3-2005-{category}",
            "safety_factor": factor,
        }

    return StructureCreate.model_validate(
        {
            "key": KEY,
            "name": _NAME,
            "synthetic": True,
            "in_service_since": in_service_since,
            "sensors": [{"key": key, "unit": "microstrain"} for key in _ZONES],
            "zones": [
                {
                    "key": key,
                    "sensor": key,
                    "curve": "ec3-2005-36",
                    "fallback_sensor": _FALLBACKS.get(key),
                }
                for key in _ZONES
            ],
            "scenarios": [
                {"key": "default", "name": "Category 36, safety factor 1"},
                scenario(36, 3),
                scenario(80, 3),
                scenario(80, 1),
            ],
        }
    )


def load(service: Service) -> None:
    """Load the demo crane unless it exists. Its days end yesterday.

    If an earlier load was cut off before it stored the cycles, this one stores them.
    """
    # The operator's limits are for requests, and may be lower than the demo needs.
    service = Service(service.database, Limits.model_construct())
    first_day = datetime.now(UTC).date() - timedelta(days=DAYS)
    with suppress(ConflictError):
        structures.create(service, OPERATOR, _definition(first_day))
    crane = structures.get(service, OPERATOR, KEY)
    if not crane.synthetic:
        raise ConflictError(
            f"The database holds a structure '{KEY}' that is not the demo. Start without --demo."
        )
    if crane.revision == 0 and crane.name == _NAME and crane.in_service_since:
        batches = [
            cycles.SentBatch(
                "demo", sensor, crane.in_service_since + timedelta(day), ranges, counts
            )
            for sensor, day, ranges, counts in daily_cycles(_SEED)
        ]
        cycles.store(service, OPERATOR, KEY, batches, UploadOptions())
