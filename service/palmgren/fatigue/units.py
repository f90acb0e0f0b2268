"""The units that a sensor may report in, and the conversions between them."""

from typing import Literal

__all__ = [
    "DAYS_PER_YEAR",
    "Unit",
    "elastic_range",
    "microstrain_per_unit",
    "mpa_per_unit",
    "strain_ratio",
]

Unit = Literal["microstrain", "mm/m", "strain", "MPa"]

DAYS_PER_YEAR = 365.25

_STEEL_MODULUS_MPA = 210_000
_MICROSTRAIN_PER_UNIT: dict[Unit, float] = {"microstrain": 1.0, "mm/m": 1e3, "strain": 1e6}


def mpa_per_unit(unit: Unit, young_modulus_mpa: float) -> float:
    """Compute the stress that one unit of a sensor's reading stands for, by Hooke's law.

    This is E · ε of the paper's equation (16), without the safety factor.

    >>> mpa_per_unit("microstrain", 210_000)
    0.21
    """
    if unit == "MPa":
        return 1.0
    return young_modulus_mpa * _MICROSTRAIN_PER_UNIT[unit] / 1e6


def strain_ratio(source: Unit, target: Unit) -> float:
    """Return the factor that converts a strain from the unit `source` to the unit `target`.

    >>> strain_ratio("mm/m", "microstrain")
    1000.0
    """
    return _MICROSTRAIN_PER_UNIT[source] / _MICROSTRAIN_PER_UNIT[target]


def elastic_range(unit: Unit) -> float:
    """Return a range, in `unit`, that ordinary structural steel cannot take elastically.

    It is 5,000 microstrain, or 1,050 MPa at E = 210 GPa: from yield in compression to yield in
    tension, for a steel of 525 MPa. A larger range suggests a spike or a wrong unit.
    """
    return 1050.0 if unit == "MPa" else 5000.0 / _MICROSTRAIN_PER_UNIT[unit]


def microstrain_per_unit(unit: Unit) -> float:
    """Return the strain that one unit of a reading stands for, in steel if the unit is MPa.

    >>> microstrain_per_unit("mm/m"), round(microstrain_per_unit("MPa"), 2)
    (1000.0, 4.76)
    """
    return 1e6 / _STEEL_MODULUS_MPA if unit == "MPa" else _MICROSTRAIN_PER_UNIT[unit]
