"""What inspections that found nothing say about a detail's strength.

A crack can be found from the share α of a detail's life on, with chance q. A clean inspection at
damage a replaces the survival S by

    G(x) = (1 − q) · S(x) + q · S(max(x, a / α))

A crack that one inspection missed is missed by all that are no better. So several give a mixture of
terms S(max(x, b)), each for a detail that is known to be sound up to the damage b.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from palmgren.fatigue.arrays import Array, log_excess
from palmgren.fatigue.scatter import Law

__all__ = ["METHODS", "Detection", "Inspected", "Inspection", "last_sound_damage", "mixture"]

# Against a model of crack growth, α = 0.5 with q = 0.9 gave up to 4.1 times the remaining life.
# The presets, which lie within these limits, gave less than the model.
_GENEROUS_BELOW_SHARE = 0.7
_GENEROUS_ABOVE_PROBABILITY = 0.7
# A hazard of e^700 leaves no survivor, and can still be added to others.
_MAX_LOG_HAZARD = 700.0
# Below this log of x, 1 − exp(−x) and −log(1 − x) are x to the last digit.
_LOG_NEGLIGIBLE = -50.0


class Detection(NamedTuple):
    """A crack can be found from the share α of a detail's life on, with the probability q."""

    detectable_from: float
    detection_probability: float

    @property
    def is_generous(self) -> bool:
        """Whether these values may earn more life than a model of crack growth would."""
        return self.detection_probability > 0 and (
            self.detectable_from < _GENEROUS_BELOW_SHARE
            or self.detection_probability > _GENEROUS_ABOVE_PROBABILITY
        )


# These presets are Palmgren's own, and no standard's.
METHODS = {
    "magnetic-particle": Detection(0.7, 0.6),
    "eddy-current": Detection(0.7, 0.6),
    "close-visual": Detection(0.9, 0.4),
    "visual": Detection(0.9, 0.1),
}


class Inspection(NamedTuple):
    """An inspection that found nothing, when the zone had this Miner damage."""

    damage: float
    detection: Detection


def mixture(inspections: Iterable[Inspection]) -> list[tuple[float, float]]:
    """List the terms of G as (weight, b), with b falling. The weights add up to 1.

    The second inspection is the weaker, but reaches further:

    >>> mixture([Inspection(0.25, Detection(0.5, 0.75)), Inspection(0.75, Detection(0.75, 0.25))])
    [(0.25, 1.0), (0.5, 0.5), (0.25, 0.0)]
    """
    reaches = [(damage / share, chance) for damage, (share, chance) in inspections]
    terms, best = [], 0.0
    for reach, chance in sorted([*reaches, (0.0, 1.0)], reverse=True):
        if chance > best:
            terms.append((chance - best, reach))
            best = chance
    return terms


def last_sound_damage(inspections: Iterable[Inspection]) -> float:
    """Find the damage at the last inspection that could have found a crack, or else 0."""
    return max((a for a, found in inspections if found.detection_probability > 0), default=0.0)


class Inspected(NamedTuple):
    """The hazard of G, in the units of the `law` of S. Callers turn NumPy's warnings off.

    `log_unit` is log(−log(1 − p)). The other arrays have one more axis in front, for the terms.
    """

    law: Law
    log_unit: Array
    log_weights: Array
    log_reach: Array
    log_hazard_at_reach: Array

    @classmethod
    def of(cls, law: Law, probability: Array, inspections: Sequence[Iterable[Inspection]]) -> Self:
        """Stack the inspections of each zone in `probability`, in the order of its elements."""
        mixtures = [mixture(one) for one in inspections]
        count = max(map(len, mixtures))
        terms = np.array([one + [(0.0, 0.0)] * (count - len(one)) for one in mixtures])
        with np.errstate(all="ignore"):
            logs = np.log(np.nan_to_num(terms)).T.reshape(2, count, *probability.shape)
            log_unit = np.log(-np.log1p(-probability))
            return cls(law, log_unit, logs[0], logs[1], law.log_hazard(logs[1]))

    def log_rise(self, log_base: Array, log_step: Array) -> Array:
        """Compute the log of the hazard of G from the damage `base` to `base` + `step`."""
        log_start = np.maximum(log_base, self.log_reach)
        log_beyond = log_excess(log_step, log_excess(self.log_reach, log_base))
        logs = self.law.log_rise(log_start, log_beyond) + self.log_unit
        hazards = np.exp(np.minimum(logs, _MAX_LOG_HAZARD))
        log_shares = self._log_shares(log_base)
        # The probability of failure keeps its digits while it is small, and then survival does.
        log_risks = np.where(logs < _LOG_NEGLIGIBLE, logs, np.log(-np.expm1(-hazards)))
        log_risk = np.logaddexp.reduce(log_shares + log_risks)
        hazard = np.where(
            log_risk < -1, -np.log1p(-np.exp(log_risk)), -np.logaddexp.reduce(log_shares - hazards)
        )
        log_hazard: Array = np.where(log_risk < _LOG_NEGLIGIBLE, log_risk, np.log(hazard))
        return log_hazard - self.log_unit

    def log_rate(self, log_damage: Array) -> Array:
        """Compute the log of the rate of that hazard: only terms past their reach can fail."""
        exposed = np.where(self.log_reach <= log_damage, self._log_shares(log_damage), -np.inf)
        log_rate: Array = self.law.log_rate(log_damage) + np.logaddexp.reduce(exposed)
        return log_rate

    def log_step(self, log_base: Array, log_rise: Array) -> Array:
        """Compute the log of a step that gives at least this rise, as it does so in every term."""
        log_reach = self.log_reach[0]
        log_beyond = self.law.log_step(np.maximum(log_base, log_reach), log_rise)
        log_step: Array = np.logaddexp(log_excess(log_reach, log_base), log_beyond)
        return log_step

    def _log_shares(self, log_damage: Array) -> Array:
        """Compute the log of each term's share of G at this damage."""
        ahead = log_excess(self.log_hazard_at_reach, self.law.log_hazard(log_damage))
        hazards = np.exp(np.minimum(ahead + self.log_unit, _MAX_LOG_HAZARD))
        # Beside a huge hazard, the weights would be lost in rounding.
        least = np.where(self.log_weights > -np.inf, hazards, np.inf).min(axis=0)
        logs: Array = self.log_weights - (hazards - least)
        log_total: Array = np.logaddexp.reduce(logs)
        return logs - log_total
