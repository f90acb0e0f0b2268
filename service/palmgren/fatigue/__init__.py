"""The mathematics of fatigue, from a strain signal to a structure's lifetime. It does no I/O.

The modules, in the order in which data passes through them:

    rainflow      counts the cycles of a signal
    joining       counts the cycles that span records or days
    merging       replaces many small ranges by a few with the same moments
    observation   finds how much of each day a sensor observed
    units         turns strain into stress
    curves        turns cycles into Miner damage on an S-N curve
    standards     holds the built-in S-N curves
    spectrum      sums up a zone's stress ranges, in bins and as design codes ask
    scatter       holds the laws of strength, Weibull and lognormal
    growth        weighs the future's days when traffic grows
    inspections   changes a law by the inspections that found nothing
    survival      turns daily damage into survival probabilities and lifetimes
    remaining     gives the damage to date and the reliability of a structure in service
    usage         gives a zone's damage on any day, when traffic changes
    outlook       gives the remaining lives, and the day of the next inspection
    bootstrap     puts a confidence interval on a lifetime
    montecarlo    checks the survival formula by simulation
    statistics    shows whether days are independent and alike

The checks of the data, which take arrays and give findings:

    sample_checks  finds clipping, lost peaks, too low a rate and spikes in a signal
    findings       holds a gauge's days, and what the next two modules share
    own_past       compares a gauge with its own past
    neighbours     compares a gauge with the others

Stress is in MPa and time in days. The size of a cycle is its range, never its amplitude. A zone's
*history* is two arrays with a value for each calendar day: `damage`, and the `fraction` of the day
that was observed. Both are 0 on a missing day. Histories of several zones are zones × days.

Each module's `__all__` lists its public names. Released functions and classes keep their module,
and their parameters' names and order.

Two zones take 200 cycles of 80 MPa a day, on a curve that allows 2e6 of them. Each lasts 10,000
days at 5% probability of failure, and the structure only 2^(−1/1.5) of that:

>>> import numpy as np
>>> from palmgren.fatigue.curves import miner_damage
>>> from palmgren.fatigue.standards import BUILT_IN
>>> from palmgren.fatigue.survival import ZoneModel, quantile_days
>>> curve = BUILT_IN["ec3-2005-80"].curve
>>> zone = ZoneModel(miner_damage(curve, np.full(200, 80.0)), curve.probability, 1.5)
>>> round(quantile_days([zone], 0.05)), round(quantile_days([zone, zone], 0.05))
(10000, 6300)

Sources
-------
"The paper", and every equation and section number in this package, is F.-B. Cartiaux, F. Legoll,
A. Libal and J. Reygner, "Survival probability of structures under fatigue: a data-based approach".
Its Section 2 derives the survival formulas, and Section 4.1 states them for daily damage.

Observed time, the spectrum, the lognormal law, usage, remaining life, inspections, confidence
intervals and the tests of a history are not in the paper: docs/method.md defines them.
docs/curves.md names the standards behind the built-in curves, whose constants are second-hand.
"""

__all__ = [
    "arrays",
    "bootstrap",
    "curves",
    "findings",
    "growth",
    "inspections",
    "joining",
    "merging",
    "montecarlo",
    "neighbours",
    "observation",
    "outlook",
    "own_past",
    "rainflow",
    "remaining",
    "sample_checks",
    "scatter",
    "spectrum",
    "standards",
    "statistics",
    "survival",
    "units",
    "usage",
]
