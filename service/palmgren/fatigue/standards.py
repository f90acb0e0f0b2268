"""The built-in S-N curves. A curve never changes under its id: a new edition gets new ids.

`BUILT_IN` maps each id to its curve. The paper's Section 3.3 uses `ec3-2005-36` and `ec3-2005-80`.

>>> standard = BUILT_IN["ec3-2005-80"]
>>> standard.name
'EN 1993-1-9:2005, detail category 80'
>>> round(standard.curve.cutoff_stress_mpa, 1)  # 80 · (2/5)^(1/3) · (1/20)^(1/5)
32.4
"""

from collections.abc import Iterator
from dataclasses import dataclass

from palmgren.fatigue.curves import SNCurve

__all__ = ["BUILT_IN", "Standard"]

_MPA_PER_KSI = 6.894757
# A detail category is the stress range, in MPa, that lasts this many cycles.
_REFERENCE_CYCLES = 2e6
_CATEGORIES = (36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125, 140, 160)

# The constant A of N = A / S³, in ksi³.
_AASHTO = {
    "A": 250e8,
    "B": 120e8,
    "B-prime": 61e8,
    "C": 44e8,
    "C-prime": 44e8,
    "D": 22e8,
    "E": 11e8,
    "E-prime": 3.9e8,
}
# The constant-amplitude threshold, in ksi.
_AASHTO_LIMITS = {
    "A": 24,
    "B": 16,
    "B-prime": 12,
    "C": 10,
    "C-prime": 12,
    "D": 7,
    "E": 4.5,
    "E-prime": 2.6,
}

# The first slope; its log10 intercept in air and in seawater with cathodic protection; the
# intercept of the second slope, 5, in both; and that of the single slope, 3, in free corrosion.
_DNV_2016 = {
    "B1": (4.0, 15.117, 14.917, 17.146, 12.436),
    "B2": (4.0, 14.885, 14.685, 16.856, 12.262),
    "C": (3.0, 12.592, 12.192, 16.320, 12.115),
    "C1": (3.0, 12.449, 12.049, 16.081, 11.972),
    "C2": (3.0, 12.301, 11.901, 15.835, 11.824),
    "D": (3.0, 12.164, 11.764, 15.606, 11.687),
    "E": (3.0, 12.010, 11.610, 15.350, 11.533),
    "F": (3.0, 11.855, 11.455, 15.091, 11.378),
    "F1": (3.0, 11.699, 11.299, 14.832, 11.222),
    "F3": (3.0, 11.546, 11.146, 14.576, 11.068),
    "G": (3.0, 11.398, 10.998, 14.330, 10.921),
    "W1": (3.0, 11.261, 10.861, 14.101, 10.784),
    "W2": (3.0, 11.107, 10.707, 13.845, 10.630),
    "W3": (3.0, 10.970, 10.570, 13.617, 10.493),
}


@dataclass(frozen=True)
class Standard:
    """A built-in S-N curve, with a name that says which standard and category it comes from.

    `fatigue_limit_mpa` is the standard's constant-amplitude limit, if it has one. It is only
    reported: no damage depends on it.
    """

    name: str
    curve: SNCurve
    fatigue_limit_mpa: float | None = None


def _knee_mpa(curve: SNCurve) -> float:
    return curve.segments[0].lowest_mpa


def _eurocode() -> Iterator[tuple[str, Standard]]:
    for category in _CATEGORIES:
        curve = SNCurve(float(category), _REFERENCE_CYCLES, (3.0, 5.0), (5e6,), 1e8, 0.05)
        name = f"EN 1993-1-9:2005, detail category {category}"
        yield f"ec3-2005-{category}", Standard(name, curve, _knee_mpa(curve))
    for category in (80, 100):
        curve = SNCurve(float(category), _REFERENCE_CYCLES, (5.0,), (), 1e8, 0.05)
        name = f"EN 1993-1-9:2005, shear, detail category {category}"
        yield f"ec3-2005-shear-{category}", Standard(name, curve)


def _dnv() -> Iterator[tuple[str, Standard]]:
    for detail, (slope, air, protected, second, corroding) in _DNV_2016.items():
        for key, environment, slopes, first, knees, later in (
            ("air", "in air", (slope, 5.0), air, (1e7,), (second,)),
            (
                "seawater-cp",
                "in seawater with cathodic protection",
                (slope, 5.0),
                protected,
                (1e6,),
                (second,),
            ),
            ("free-corrosion", "in free corrosion", (3.0,), corroding, (), ()),
        ):
            stress = (10**first / _REFERENCE_CYCLES) ** (1 / slopes[0])
            curve = SNCurve(stress, _REFERENCE_CYCLES, slopes, knees, None, 0.023, later)
            name = f"DNV-RP-C203 (2016), curve {detail} {environment}"
            limit = _knee_mpa(curve) if key == "air" else None
            yield f"dnv-2016-{key}-{detail}", Standard(name, curve, limit)


def _aashto() -> Iterator[tuple[str, Standard]]:
    for category, constant in _AASHTO.items():
        stress = _MPA_PER_KSI * (constant / _REFERENCE_CYCLES) ** (1 / 3)
        curve = SNCurve(stress, _REFERENCE_CYCLES, (3.0,), (), None, 0.023)
        name = f"AASHTO, detail category {category.replace('-prime', '′')}"
        yield f"aashto-{category}", Standard(name, curve, _MPA_PER_KSI * _AASHTO_LIMITS[category])


def _iiw() -> Iterator[tuple[str, Standard]]:
    for category in _CATEGORIES:
        if category <= 125:
            curve = SNCurve(float(category), _REFERENCE_CYCLES, (3.0, 5.0), (1e7,), None, 0.05)
            name = f"IIW, FAT {category}, variable amplitude"
            yield f"iiw-{category}", Standard(name, curve, _knee_mpa(curve))


def _cranes() -> Iterator[tuple[str, Standard]]:
    for slope in (3, 5):
        for category in (*_CATEGORIES, 180, 200, 225, 250):
            curve = SNCurve(float(category), _REFERENCE_CYCLES, (float(slope),), (), None, 0.023)
            name = f"EN 13001-3-1, class {category}, slope {slope}"
            yield f"en13001-m{slope}-{category}", Standard(name, curve)


def _tubular_joints() -> Iterator[tuple[str, Standard]]:
    for key, environment, first, knee in (
        ("air", "in air", 12.48, 1e7),
        ("seawater-cp", "in seawater with cathodic protection", 12.18, 1.8e6),
    ):
        stress = (10**first / _REFERENCE_CYCLES) ** (1 / 3)
        curve = SNCurve(stress, _REFERENCE_CYCLES, (3.0, 5.0), (knee,), None, 0.023, (16.13,))
        name = f"DNV-RP-C203 (2016), curve T {environment}"
        limit = _knee_mpa(curve) if key == "air" else None
        yield f"dnv-2016-{key}-T", Standard(name, curve, limit)


def _reinforcement() -> Iterator[tuple[str, Standard]]:
    for key, detail, stress, cycles, slopes in (
        ("straight-bar", "straight reinforcing bars", 162.5, 1e6, (5.0, 9.0)),
        ("welded-bar", "welded reinforcing bars", 58.5, 1e7, (3.0, 5.0)),
        ("coupler", "couplers of reinforcing bars", 35.0, 1e7, (3.0, 5.0)),
    ):
        curve = SNCurve(stress, cycles, slopes, (cycles,), None, 0.05)
        yield f"ec2-2004-{key}", Standard(f"EN 1992-1-1:2004, {detail}", curve)


# Curves are listed and paged in this order, so new ones go last.
BUILT_IN: dict[str, Standard] = dict(
    [*_eurocode(), *_dnv(), *_aashto(), *_iiw(), *_cranes(), *_tubular_joints(), *_reinforcement()]
)
