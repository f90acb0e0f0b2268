"""The laws of scatter: how a detail's hazard grows with its Miner damage x.

A detail outlives damage x with probability S(x) = (1 − p)^h(x), so h(1) = 1 under every law:

    Weibull     h(x) = x^m
    lognormal   h(x) = log[1 − Φ(Φ⁻¹(p) + log10(x) / log10_sd)] / log(1 − p)

A law takes and gives logs, since h leaves the range of floats. Its parameters are arrays with a row
for each zone. Infinite logs are ordinary here, so callers turn NumPy's warnings off.

At a damage of 4, a modulus of 1.5 gives 8 times the hazard of a damage of 1:

>>> np.exp(Weibull(np.array([1.5])).log_hazard(np.log([4.0]))).round(9).tolist()
[8.0]
"""

import math
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import NamedTuple, Protocol, Self

import numpy as np

from palmgren.fatigue.arrays import Array, Mask

__all__ = ["STANDARD_LOG10_SD", "Law", "Lognormal", "Mixed", "Weibull"]

# About the standard deviation of log10 N in the tests behind the standards' curves.
STANDARD_LOG10_SD = 0.2

# Below this log of a ratio x, (1 + x)^m − 1 is m · x to the last digit.
_LOG_NEGLIGIBLE = -50.0
# Under this rise of log h, the midpoint rule keeps more digits than a difference: ten or more.
_SMALL_RISE = 3e-5
# Below this normal score, 1 − Φ is 1 to the last digit, and soon after erfcx overflows.
_FAR_SCORE = -30.0


class Law(Protocol):
    """All that survival, lifetimes, simulation and inspections ask of a law of scatter."""

    def log_hazard(self, log_damage: Array) -> Array:
        """Compute log h(damage)."""

    def log_rate(self, log_damage: Array) -> Array:
        """Compute the log of dh / d damage, at a damage above 0. It need not rise."""

    def log_rise(self, log_base: Array, log_step: Array) -> Array:
        """Compute log[h(base + step) − h(base)], precisely however small the step."""

    def log_step(self, log_base: Array, log_rise: Array) -> Array:
        """Compute the log of the step that gives this rise: the inverse of `log_rise`."""


class Weibull(NamedTuple):
    """The paper's law, its equation (7)."""

    modulus: Array

    def log_hazard(self, log_damage: Array) -> Array:
        return self.modulus * log_damage

    def log_rate(self, log_damage: Array) -> Array:
        log_rate: Array = np.log(self.modulus) + (self.modulus - 1) * log_damage
        return log_rate

    def log_rise(self, log_base: Array, log_step: Array) -> Array:
        return _log_power_rise(log_base, log_step, self.modulus)

    def log_step(self, log_base: Array, log_rise: Array) -> Array:
        return _log_power_rise(self.modulus * log_base, log_rise, 1 / self.modulus)


class Lognormal(NamedTuple):
    """The standards' law. Damage x has the normal score `unit_score` + ln(x) / `sd`.

    `log_unit` is log(−log(1 − p)), by which h is scaled.
    """

    unit_score: Array
    sd: Array
    log_unit: Array

    @classmethod
    def of(cls, probability: Array, log10_sd: Array) -> Self:
        """Build the law that gives `probability` at a damage of 1."""
        log_unit = np.log(-np.log1p(-probability))
        return cls(_special().ndtri(probability), log10_sd * math.log(10), log_unit)

    def log_hazard(self, log_damage: Array) -> Array:
        return _log_normal_hazard(self._score(log_damage)) - self.log_unit

    def log_rate(self, log_damage: Array) -> Array:
        log_rate: Array = _log_normal_rate(self._score(log_damage)) - np.log(self.sd) - log_damage
        return log_rate - self.log_unit

    def log_rise(self, log_base: Array, log_step: Array) -> Array:
        log_end = np.logaddexp(log_base, log_step)
        end = self.log_hazard(log_end)
        gain = end - self.log_hazard(log_base)
        rise = end + np.log(-np.expm1(-gain))
        if (small := gain < _SMALL_RISE).any():
            log_ratio = log_step - log_base
            log_width = np.where(
                log_ratio < _LOG_NEGLIGIBLE, log_ratio, np.log(np.logaddexp(0, log_ratio))
            )
            middle = (log_base + log_end) / 2
            rise = np.where(small, self.log_rate(middle) + middle + log_width, rise)
        return np.where(end == -np.inf, end, rise)

    def log_step(self, log_base: Array, log_rise: Array) -> Array:
        start = self.log_hazard(log_base)
        score = _normal_score(np.logaddexp(start, log_rise) + self.log_unit)
        log_end = (score - self.unit_score) * self.sd
        step: Array = log_end + np.log(-np.expm1(log_base - log_end))
        if (small := log_rise - start < math.log(_SMALL_RISE)).any():
            middle = (log_base + log_end) / 2
            log_width = log_rise - self.log_rate(middle) - middle
            near = log_base + log_width + np.log(_special().exprel(np.exp(log_width)))
            step = np.where(small, near, step)
        return step

    def _score(self, log_damage: Array) -> Array:
        return self.unit_score + log_damage / self.sd


class Mixed(NamedTuple):
    """One law where `chosen` is true, and the other elsewhere."""

    chosen: Mask
    one: Law
    other: Law

    def log_hazard(self, log_damage: Array) -> Array:
        one, other = (law.log_hazard(log_damage) for law in (self.one, self.other))
        return np.where(self.chosen, one, other)

    def log_rate(self, log_damage: Array) -> Array:
        one, other = (law.log_rate(log_damage) for law in (self.one, self.other))
        return np.where(self.chosen, one, other)

    def log_rise(self, log_base: Array, log_step: Array) -> Array:
        one, other = (law.log_rise(log_base, log_step) for law in (self.one, self.other))
        return np.where(self.chosen, one, other)

    def log_step(self, log_base: Array, log_rise: Array) -> Array:
        one, other = (law.log_step(log_base, log_rise) for law in (self.one, self.other))
        return np.where(self.chosen, one, other)


def _log_power_rise(log_base: Array, log_step: Array, exponent: Array) -> Array:
    """Compute log[(base + step)^exponent − base^exponent], precisely however small the step."""
    if (log_base == -np.inf).all():
        return exponent * log_step
    log_ratio = np.where(log_step == -np.inf, -np.inf, log_step - log_base)
    log_share = np.where(
        log_ratio < _LOG_NEGLIGIBLE,
        np.log(exponent) + log_ratio,
        np.log(-np.expm1(-exponent * np.logaddexp(0, log_ratio))),
    )
    rise: Array = exponent * np.logaddexp(log_base, log_step) + log_share
    return rise


def _log_normal_hazard(score: Array) -> Array:
    """Compute log(−log(1 − Φ(score))), from whichever tail keeps its digits."""
    log_tail: Array = _special().log_ndtr(-np.abs(score))
    hazard = np.where(score > 0, -log_tail, -np.log1p(-np.exp(log_tail)))
    log_hazard: Array = np.where(score < _FAR_SCORE, log_tail, np.log(hazard))
    return log_hazard


def _log_normal_rate(score: Array) -> Array:
    """Compute log[φ(score) / (1 − Φ(score))]."""
    near = np.log(_special().erfcx(score / math.sqrt(2)) / 2)
    return -np.where(score < _FAR_SCORE, score**2 / 2, near) - math.log(2 * math.pi) / 2


def _normal_score(log_hazard: Array) -> Array:
    """Invert `_log_normal_hazard`."""
    inverse = _special().ndtri_exp
    far = log_hazard < _LOG_NEGLIGIBLE
    score: Array = np.where(far, inverse(log_hazard), -inverse(-np.exp(log_hazard)))
    return score


@cache
def _special() -> ModuleType:
    """Import SciPy on first use, so that a process that needs no lognormal law never loads it."""
    return import_module("scipy.special")
