"""Load small synthetic structures with a mishap each, for the fleet and its alerts to show."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic_core import to_json

from palmgren.fatigue.arrays import Array
from palmgren.fatigue.units import DAYS_PER_YEAR
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import ConflictError
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.config.schemas import StructureCreate
from palmgren.monitoring.ingest import cycles, signals
from palmgren.monitoring.ingest.schemas import SignalUploadOptions, UploadOptions
from palmgren.monitoring.registry import structures
from palmgren.monitoring.service import Service

# Over a year, so that no season is unseen.
_DAYS = 400
_RATE_HZ = 20


def _today() -> date:
    return datetime.now(UTC).date()


def _day_of_traffic(sensor: str, ago: int, draw: Generator, gain: float) -> cycles.SentBatch:
    """Make up a day's cycles in µm/m, with lighter weekends."""
    day = _today() - timedelta(ago)
    ranges = gain * 130 * draw.weibull(1.6, 25)
    counts = draw.poisson(13 if day.weekday() < 5 else 5, len(ranges)).astype(np.float64) + 1
    return cycles.SentBatch("demo", sensor, day, ranges, counts)


def _train(draw: Generator) -> Array:
    """Make up the strain under one train, in µm/m: a hump for each bogie."""
    seconds = np.arange(30 * _RATE_HZ) / _RATE_HZ
    bogies = np.arange(4, 26, 1.8)[: draw.integers(7, 13), np.newaxis]
    heights = draw.uniform(200, 330, bogies.shape)
    strain: Array = (heights * np.exp(-(((seconds - bogies) / 0.45) ** 2))).sum(axis=0)
    return strain


def _send_loose_gauge(service: Service, key: str, draw: Generator) -> None:
    batches = [
        _day_of_traffic(sensor, ago, draw, gain)
        for ago in range(_DAYS, 0, -1)
        for sensor, gain in (("north", 1), ("midspan", 0.02 if ago <= 60 else 1.2), ("south", 0.9))
    ]
    cycles.store(service, OPERATOR, key, batches, UploadOptions())


def _send_overload(service: Service, key: str, draw: Generator) -> None:
    batches = [_day_of_traffic("girder", ago, draw, 1.2) for ago in range(_DAYS, 0, -1)]
    batches[-3] = replace(
        batches[-3], ranges=np.array([310.0, 1_250.0]), counts=np.array([40.0, 1.0])
    )
    cycles.store(service, OPERATOR, key, batches, UploadOptions())


def _send_until_silence(service: Service, key: str, draw: Generator) -> None:
    batches = [_day_of_traffic("base", ago, draw, 1.1) for ago in range(_DAYS, 20, -1)]
    cycles.store(service, OPERATOR, key, batches, UploadOptions())


def _send_clipped_trains(service: Service, key: str, draw: Generator) -> None:
    records = []
    for ago in range(45, 0, -1):
        for hour in draw.choice(24, draw.integers(1, 4), replace=False).tolist():
            start = datetime.combine(_today() - timedelta(ago), time(hour), UTC)
            near = _train(draw)
            far = 0.8 * near + draw.normal(0, 0.5, len(near))
            near += draw.normal(0, 0.5, len(near))
            if 12 <= ago <= 14:
                near = np.minimum(near, 170)
            records += [
                {"sensor": sensor, "start": start, "sample_rate_hz": _RATE_HZ, "values": values}
                for sensor, values in (("near", near.tolist()), ("far", far.tolist()))
            ]
    body = to_json({"signals": records})
    signals.upload(service, OPERATOR, key, lambda: body, SignalUploadOptions())


def _gauges(*keys: str, **zone_fields: object) -> dict[str, Any]:
    """Describe a sensor with a zone of the same name for each key."""
    return {
        "sensors": [{"key": key, "unit": "microstrain"} for key in keys],
        "zones": [
            {"key": key, "sensor": key, "curve": "ec3-2005-56"} | zone_fields for key in keys
        ],
    }


def _weld_toe() -> dict[str, Any]:
    """Describe two triggered gauges, and a zone on the hot spot that is derived from them."""
    gauge = {"unit": "microstrain", "recording": "triggered"}
    terms = [{"sensor": "near", "weight": 1.67}, {"sensor": "far", "weight": -0.67}]
    sensors: list[dict[str, object]] = [{"key": "near"}, {"key": "far"}]
    sensors.append({"key": "hot-spot", "terms": terms})
    return {
        "sensors": [sensor | gauge for sensor in sensors],
        "zones": [{"key": "weld-toe", "sensor": "hot-spot", "curve": "ec3-2005-40"}],
    }


class _Demo(NamedTuple):
    key: str
    name: str
    age_years: int
    resources: dict[str, Any]
    send: Callable[[Service, str, Generator], None]


_DEMOS = (
    _Demo(
        "demo-bridge",
        "Road bridge with a loose gauge",
        18,
        _gauges("north", "midspan", "south"),
        _send_loose_gauge,
    ),
    _Demo(
        "demo-hoist",
        "Hoist after an overload",
        9,
        _gauges("girder", alert_range_mpa=220),
        _send_overload,
    ),
    _Demo("demo-mast", "Mast with a silent gateway", 12, _gauges("base"), _send_until_silence),
    _Demo("demo-viaduct", "Viaduct with a clipped channel", 30, _weld_toe(), _send_clipped_trains),
)


def load(service: Service) -> list[str]:
    """Load those of the structures that do not exist, and return the keys of all that are ours.

    A user's own structure under one of these keys is left alone.
    """
    # The operator's limits are for requests, and may be lower than the demo needs.
    service = Service(service.database, Limits.model_construct())
    loaded = []
    for seed, demo in enumerate(_DEMOS):
        name = f"{demo.name} (synthetic data)"
        since = _today() - timedelta(round(demo.age_years * DAYS_PER_YEAR))
        fields = {"key": demo.key, "name": name, "synthetic": True, "in_service_since": since}
        with suppress(ConflictError):
            definition = StructureCreate.model_validate(fields | demo.resources)
            structures.create(service, OPERATOR, definition)
        stored = structures.get(service, OPERATOR, demo.key)
        if stored.synthetic and stored.name == name:
            if stored.revision == 0:
                demo.send(service, demo.key, np.random.default_rng(seed))
            loaded.append(demo.key)
    return loaded
