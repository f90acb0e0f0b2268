"""The checks of sensor, day and unit that batches and records share."""

from datetime import date, timedelta

from palmgren.fatigue.units import Unit, mpa_per_unit, strain_ratio
from palmgren.formats.errors import listed, quoted
from palmgren.formats.model import EARLIEST_DAY
from palmgren.monitoring.common.errors import InvalidError
from palmgren.monitoring.common.warnings import Caveat
from palmgren.monitoring.config.schemas import Sensor
from palmgren.monitoring.config.structure import StructureConfig


def channels(config: StructureConfig) -> dict[str, str]:
    """Map the key of each sensor that takes uploads to the name of its column in files."""
    return {key: sensor.channel for key, sensor in config.sensors.items() if not sensor.terms}


def find_sensor(config: StructureConfig, key: str, place: str) -> Sensor:
    """Return the sensor that an upload names at `place`, or refuse the upload."""
    if key not in config.sensors:
        raise InvalidError(
            f"{place}: There is no sensor {quoted(key)}. The sensors are {listed(config.sensors)}."
        )
    if sources := config.sensors[key].source_keys:
        raise InvalidError(
            f"{place}: Sensor '{key}' is derived, and takes no uploads of its own. Send the "
            f"samples of {listed(sources)} in one request."
        )
    return config.sensors[key]


def latest_day(config: StructureConfig) -> date:
    """Return the last day that an upload may hold: tomorrow, to allow for a fast clock."""
    return config.today() + timedelta(days=1)


def clock_error(place: str, what: str, *, future: bool) -> InvalidError:
    """Make the error for a time that is after the latest day, or before the earliest."""
    when = "more than one day in the future" if future else f"before {EARLIEST_DAY.year}"
    return InvalidError(f"{place}: {what} is {when}. Check the gateway's clock.")


def unit_factor(
    config: StructureConfig, sensor: Sensor, unit: Unit | None, place: str, warnings: list[Caveat]
) -> float:
    """Return the factor that converts `unit` to the sensor's. Stress to strain adds a warning."""
    if unit is None or unit == sensor.unit:
        return 1.0
    if "MPa" not in (unit, sensor.unit):
        return strain_ratio(unit, sensor.unit)
    moduli = {
        zone.young_modulus_mpa for zone in config.zones.values() if sensor.key in zone.sensor_keys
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
