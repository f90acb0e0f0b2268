"""What both kinds of upload share: the checks on sensor, unit and range, and the commit."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta

from palmgren.fatigue.units import Unit, mpa_per_unit, strain_ratio
from palmgren.formats.compression import unpack
from palmgren.formats.errors import FormatError, TooLargeError, listed, quoted
from palmgren.monitoring.common.errors import ConflictError, InvalidError, OversizedError
from palmgren.monitoring.common.fields import EARLIEST_DAY
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig
from palmgren.monitoring.ingest.json_body import JsonBody
from palmgren.monitoring.ingest.schemas import UploadItem, UploadOptions
from palmgren.monitoring.service import Service, StructureTransaction
from palmgren.store import refused_days
from palmgren.store.packed import SensorDay
from palmgren.store.refused_days import RefusedDay

# Gives the body's bytes, which can then be let go as soon as they are parsed.
Body = Callable[[], bytes]

_JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\{|\[\s*[\[\]{"\d])')
_OUR_FIELD = re.compile(rb'"(batches|signals)"\s*:')


class RangeRefusedError(InvalidError):
    """Leaves a trace, since the range may have been a real overload."""

    code = "max_range"

    def __init__(self, config: StructureConfig, place: str, refused: Sequence[RefusedDay]) -> None:
        key, _, largest = refused[0]
        sensor = config.sensors_by_id[key.sensor_id]
        others = f" {len(refused) - 1} more are past their limit." if len(refused) > 1 else ""
        super().__init__(
            f"{place}: A range of {largest:.6g} {sensor.unit} on {key.day} is past the max_range "
            f"of sensor '{sensor.key}', {sensor.max_range:g}.{others} Check the unit and look for "
            "a spike; if the load was real, raise the sensor's max_range and send it again."
        )
        self.structure_id = config.id
        self.refused = refused


@contextmanager
def receiving(service: Service, options: UploadOptions) -> Iterator[None]:
    """Wraps a whole upload, outside its transaction."""
    try:
        yield
    except TooLargeError as error:
        raise OversizedError(str(error)) from None
    except FormatError as error:
        raise InvalidError(str(error), "unreadable_file", parameters=error.parameters) from None
    except RangeRefusedError as error:
        if not options.dry_run:
            with service.database.write() as connection:
                refused_days.save(connection, error.structure_id, error.refused)
        raise


def open_body(body: Body, field: str, limits: Limits) -> JsonBody | bytes:
    """Our own JSON, with `field` at its top, or else an unpacked file."""
    data = unpack(body(), limits.max_unpacked_bytes)
    if not data or data.isspace():
        raise InvalidError("The body is empty. Send JSON, or a file's own bytes.")
    if data.startswith(b"--") and b"content-disposition: form-data" in data[:300].lower():
        raise InvalidError(
            "The body is a form. Send the file's own bytes: curl --data-binary @FILE."
        )
    if not _JSON_START.match(data):
        return data
    ours = _OUR_FIELD.search(data)
    if ours and ours[1].decode() != field:
        route = "cycles" if ours[1] == b"batches" else "signals"
        raise InvalidError(
            f"The body holds `{ours[1].decode()}`: post it to {route}.", "wrong_route"
        )
    if not ours and field == "signals" and b'"timestamp"' in data.lower():
        return data
    return JsonBody(data, field, limits)


def refuse_file_options(names: list[str]) -> None:
    if names:
        raise InvalidError(f"{', '.join(names)}: Only a file can use this; the body is JSON.")


def channels(config: StructureConfig) -> dict[str, str]:
    return {key: sensor.channel for key, sensor in config.sensors.items()}


def find_sensor(config: StructureConfig, key: str, place: str) -> Sensor:
    if key not in config.sensors:
        raise InvalidError(
            f"{place}: There is no sensor {quoted(key)}. The sensors are {listed(config.sensors)}."
        )
    return config.sensors[key]


def latest_day(config: StructureConfig) -> date:
    return config.today() + timedelta(days=1)


def calendar_fault(place: str, what: str, *, future: bool) -> InvalidError:
    when = "more than one day in the future" if future else f"before {EARLIEST_DAY.year}"
    return InvalidError(f"{place}: {what} is {when}. Check the gateway's clock.")


def conversion(
    config: StructureConfig, sensor: Sensor, unit: Unit | None, place: str, warnings: list[Caveat]
) -> float:
    """What to multiply by to go from `unit` to the sensor's."""
    if unit is None or unit == sensor.unit:
        return 1.0
    if "MPa" not in (unit, sensor.unit):
        return strain_ratio(unit, sensor.unit)
    moduli = {
        zone.young_modulus_mpa
        for zone in config.zones.values()
        if sensor.key in (zone.sensor, zone.fallback_sensor)
    }
    if len(moduli) != 1:
        raise InvalidError(
            f"{place}: The data is in {unit} and sensor '{sensor.key}' in {sensor.unit}. That "
            "takes one Young's modulus, which the sensor's zones do not give. Convert the data."
        )
    (modulus,) = moduli
    message = (
        f"Sensor '{sensor.key}': {unit} was converted to {sensor.unit} with its zones' Young's "
        f"modulus, {modulus:g} MPa."
    )
    warnings.append(Caveat(code="unit_converted", message=message))
    return mpa_per_unit(unit, modulus) / mpa_per_unit(sensor.unit, modulus)


def check_replaceable(options: UploadOptions, place: str, what: str) -> None:
    if options.on_conflict != "replace":
        raise ConflictError(
            f"{place}: {what} is stored with different data. To replace it, add "
            "?on_conflict=replace.",
            "different_data",
            parameters=["on_conflict"],
        )


def counted_twice(place: str, cause: str) -> ConflictError:
    return ConflictError(f"{place}: {cause}, so it would count twice.", "counted_twice")


def is_heartbeat(config: StructureConfig, key: SensorDay, ranges: int) -> bool:
    """A triggered sensor's empty batch: it counts nothing, so real data may stand beside it."""
    return not ranges and config.sensors_by_id[key.sensor_id].recording == "triggered"


def may_settle_refusal(item: UploadItem, options: UploadOptions) -> bool:
    """A heartbeat, or a plain retry of older data, says nothing about a refused overload."""
    holds_data = bool(item.cycles or item.samples)
    return holds_data and (item.outcome != "unchanged" or options.on_conflict == "replace")


def conclude(
    transaction: StructureTransaction,
    options: UploadOptions,
    accepted: set[tuple[SensorDay, str | None]],
    changed: bool,
) -> None:
    """Clear the refusals that the upload answers, and keep the transaction only if it matters.

    `accepted` holds each day with an identity, or with None for the whole day.
    """
    if transaction.state.refusals and accepted:
        answered = [
            refusal
            for refusal in refused_days.read(transaction.connection, transaction.config.id)
            if {(refusal.sensor_day, refusal.identity), (refusal.sensor_day, None)} & accepted
        ]
        refused_days.clear(transaction.connection, transaction.config.id, answered)
        changed = changed or bool(answered)
    if options.dry_run or not changed:
        transaction.connection.rollback()
