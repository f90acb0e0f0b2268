"""The units that a sensor may report in."""

from typing import Literal

Unit = Literal["microstrain", "mm/m", "strain", "MPa"]

DAYS_PER_YEAR = 365.25

_MICROSTRAIN_PER_UNIT: dict[Unit, float] = {"microstrain": 1.0, "mm/m": 1e3, "strain": 1e6}


def mpa_per_unit(unit: Unit, young_modulus_mpa: float) -> float:
    """The stress that one unit of a sensor's reading stands for (Hooke's law)."""
    if unit == "MPa":
        return 1.0
    return young_modulus_mpa * _MICROSTRAIN_PER_UNIT[unit] / 1e6


def strain_ratio(source: Unit, target: Unit) -> float:
    """What to multiply by to go from one strain unit to another."""
    return _MICROSTRAIN_PER_UNIT[source] / _MICROSTRAIN_PER_UNIT[target]


def elastic_range(unit: Unit) -> float:
    """A range past the elastic range of ordinary structural steel, in `unit`."""
    return 1050.0 if unit == "MPa" else 5000.0 / _MICROSTRAIN_PER_UNIT[unit]
