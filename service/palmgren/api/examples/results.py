"""Examples of curves, results and jobs."""

from typing import Any

from palmgren.api.examples.common import (
    DATA,
    FACTORS,
    HEADING,
    ID,
    TRAFFIC,
    WHEN,
    listed,
)

_NEW_CURVE = {
    "key": "tested-lug",
    "reference_stress_mpa": 95,
    "slopes": [3, 5],
    "knee_cycles": [1e7],
    "probability": 0.05,
    "fatigue_limit_mpa": 55.6,
}
_CURVE = _NEW_CURVE | {
    "name": None,
    "built_in": False,
    "reference_cycles": 2e6,
    "cutoff_cycles": None,
    "cutoff_stress_mpa": None,
    "later_log10_intercepts": [],
}

# One zone with a damage of 1e-4 a day: 100 cycles of 100.79 MPa would do on category 80.
_WELD = {"zone": "weld", "status": "ok"}
_LIFE = {"days": 10000, "years": 27.38}
_QUANTILE = {
    "probability": 0.05,
    "structure": {"status": "ok", **_LIFE, "years_low": None, "years_high": None},
    "min_zone_years": 27.38,
    "overestimation_factor": 1,
    "governing_zone": "weld",
    "zones": [_WELD | _LIFE | {"miner_years": 27.38, "risk_share": 1}],
}
_LIFETIME = HEADING | {"quantiles": [_QUANTILE], "confidence": None, "block_days": None}
_EQUIVALENT = _WELD | {
    "days_observed": 2,
    "days_from_fallback": 0,
    "first_day": "2024-03-01",
    "last_day": "2024-03-03",
    "total_damage": 2e-4,
    "equivalent_daily_damage": 1e-4,
    "cycles_per_day": 100,
    "equivalent_stress_range_mpa": 100.79,
    "max_stress_range_mpa": 140,
    "multi_day_damage": 0,
}
_PARAMETERS = FACTORS | {
    "zone": "weld",
    "sensor": "S1",
    "curve": "ec3-2005-80",
    "reference_probability": 0.05,
    "thickness_factor": 1,
}
_STATISTICS = _WELD | {
    "zero_damage_share": 0,
    "histogram": {"edges": [7.9e-5, 1e-4, 1.26e-4], "shares": [0.5, 0.5]},
    **dict.fromkeys(("autocorrelation_1_day", "autocorrelation_7_days", "trend")),
}
_LEFT = {
    "status": "ok",
    "remaining_years": 19.8,
    "miner_remaining_years": 13.69,
    "failure_probability_next_year": 0.002,
    "reliability_index": 2.88,
    "target_index_years": None,
    "target_index_date": None,
    "remaining_until": "2043-12-22",
    "lognormal_remaining_years": 13.8,
    "uninspected_remaining_years": 19.8,
    "risk_since_inspection": 0.018,
    "inspect_by": "2037-11-10",
}
_ZONE_AGE = {"in_service_since": "2010-06-25", "damage_to_date": 0.5, "exhausted": False}
_REMAINING = {
    **HEADING,
    "as_of": "2024-03-04",
    "probability": 0.05,
    **TRAFFIC,
    "target_reliability_index": None,
    "structure": _LEFT | {"governing_zone": "weld"},
    "zones": [_WELD | _LEFT | _ZONE_AGE | {"risk_share": 1}],
}
# 200 cycles of 105 MPa on category 80.
_SPECTRUM = {
    **HEADING,
    **_WELD,
    "slope": 3,
    "equivalent_cycles": 2e6,
    "years": None,
    "truncate_mpa": 0,
    "days_observed": 2,
    "edges_mpa": [100, 112.2],
    "cycles": [200],
    "damage": [2.26e-4],
    "curve": "ec3-2005-80",
    "curve_points": [
        {"cycles": cycles, "stress_range_mpa": stress}
        for cycles, stress in ((1e4, 467.8), (5e6, 58.94), (1e8, 32.38))
    ],
    "cutoff_mpa": 32.38,
    "largest": [
        {"day": day, "stress_range_mpa": 105, "sensor": "S1"}
        for day in ("2024-03-01", "2024-03-03")
    ],
    "equivalent_range_mpa": 4.874,
    "effective_range_mpa": 105,
    "fatigue_limit_mpa": 58.94,
    "cycles_above_limit": 200,
    "sensitivity": 1.158,
}
_REQUEST = {"copies": 100, "seed": 1, "years": [10, 100]}
_JOB_SUMMARY = {
    "id": ID,
    "kind": "monte_carlo",
    "structure": "bridge",
    "scenario": "default",
    "request": _REQUEST | {"tolerance": 0.005, "from": None, "to": None},
    "status": "succeeded",
    "progress": 1,
    "attempts": 1,
    "error": None,
    **dict.fromkeys(("created_at", "started_at", "finished_at"), WHEN),
}
_CURVES = {
    "monte_carlo": [0.9887, 0.6991],
    "standard_error": [4e-6, 3e-5],
    "deterministic": [0.9887, 0.6990],
}
_SIMULATED = {
    **HEADING,
    **_REQUEST,
    **_CURVES,
    "days": [3652, 36525],
    "max_abs_difference": 1e-4,
    "agrees": True,
    "tolerance": 0.005,
    "days_sampled": 2,
    "zones": [{"zone": "weld", **_CURVES}],
}

EXAMPLES: dict[str, Any] = {
    **listed(Curve=_CURVE, JobSummary=_JOB_SUMMARY),
    "CurveCreate": _NEW_CURVE,
    "DailyDamage": {
        **HEADING,
        "days": ["2024-03-01", "2024-03-02", "2024-03-03"],
        "zones": [_WELD | {"damage": [8e-5, None, 1.2e-4], "observed_fraction": [1, 0, 1]}],
    },
    "EquivalentDamage": HEADING | {"zones": [_EQUIVALENT], "parameters": [_PARAMETERS]},
    "Spectrum": _SPECTRUM,
    "Lifetime": _LIFETIME,
    "Lifetimes": DATA | {"scenarios": [_LIFETIME]},
    "Survival": {
        **HEADING,
        "status": "ok",
        "years": [10, 100],
        "structure": [0.9887, 0.699],
        "zones": [_WELD | {"survival": [0.9887, 0.699]}],
    },
    "Statistics": HEADING | {"zones": [_STATISTICS], "correlation": [[None]]},
    "RemainingLife": _REMAINING,
    "WhatIfResult": _LIFETIME | {"remaining": _REMAINING},
    "MonteCarloRequest-Input": _REQUEST,
    "Job": _JOB_SUMMARY | {"result": _SIMULATED},
}
