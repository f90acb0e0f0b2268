"""Load the paper's crane as a structure, with synthetic cycles."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.inspections import InspectionCreate
from palmgren.monitoring.config.schemas import StructureCreate
from palmgren.monitoring.demo.spectra import DAYS, daily_cycles
from palmgren.monitoring.ingest import cycles
from palmgren.monitoring.ingest.schemas import UploadOptions
from palmgren.monitoring.registry import resources, structures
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
# The paper's harshest, in which the crane's age and its inspection matter.
_MAIN_SCENARIO = "cat36-sf3"
_AGE = timedelta(days=round(25 * DAYS_PER_YEAR))
_AGE_AT_INSPECTION = timedelta(days=round(20 * DAYS_PER_YEAR))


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
            "main_scenario": _MAIN_SCENARIO,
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

    If an earlier load was cut off, this one does the steps that are left.
    """
    # The operator's limits are for requests, and may be lower than the demo needs.
    service = Service(service.database, Limits.model_construct())
    today = datetime.now(UTC).date()
    with suppress(ConflictError):
        structures.create(service, OPERATOR, _definition(today - _AGE))
    crane = structures.get(service, OPERATOR, KEY)
    if not crane.synthetic:
        raise ConflictError(
            f"The database holds a structure '{KEY}' that is not the demo. Start without --demo."
        )
    if crane.name != _NAME or not crane.in_service_since:
        return
    if crane.revision == 0:
        batches = [
            cycles.SentBatch("demo", sensor, today - timedelta(DAYS - day), ranges, counts)
            for sensor, day, ranges, counts in daily_cycles(_SEED)
        ]
        cycles.store(service, OPERATOR, KEY, batches, UploadOptions())
    if crane.revision <= 1 and crane.main_scenario == _MAIN_SCENARIO:
        inspection = InspectionCreate(
            key="20-years",
            day=crane.in_service_since + _AGE_AT_INSPECTION,
            found="nothing",
            method="magnetic-particle",
            note="Synthetic, like the crane's data.",
        )
        resources.inspections.create(service, OPERATOR, KEY, inspection)
