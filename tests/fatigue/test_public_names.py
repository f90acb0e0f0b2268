"""`palmgren.fatigue` is a released library: it declares its names, and keeps them."""

import ast
import inspect
import pkgutil
from dataclasses import astuple
from importlib import import_module

import pytest

from palmgren import fatigue
from palmgren.fatigue.survival import ZoneModel

MODULES = [module.name for module in pkgutil.iter_modules(fatigue.__path__)]

# Every public function, class and method of release 0.1.0, with its parameters. Never edit a line.
RELEASED = {
    "bootstrap:Intervals": "block_days days",
    "bootstrap:lifetime_intervals": "damage fraction zones probabilities confidence seed",
    "curves:Segment": "slope stress_mpa cycles lowest_mpa",
    "curves:Segment.log_unit_damage": "self mpa_per_unit",
    "curves:SNCurve": (
        "reference_stress_mpa reference_cycles slopes knee_cycles cutoff_cycles "
        "probability later_log10_intercepts"
    ),
    "curves:miner_damage": "curve ranges counts mpa_per_unit",
    "curves:equivalent_stress_range_mpa": "curve damage_per_cycle",
    "joining:joined_cycles": "residues",
    "joining:separate_half_cycles": "residues",
    "montecarlo:Sample": "daily_damage weights",
    "montecarlo:Simulation": (
        "survival standard_error deterministic zone_survival zone_standard_error zone_deterministic"
    ),
    "montecarlo:sample_of": "damage fraction",
    "montecarlo:simulate": "sample zones days copies seed on_progress",
    "observation:runs_of": "values seconds_per_sample",
    "observation:joined_runs": "runs",
    "observation:observed_seconds": "runs before after",
    "observation:triggered_days": "reported max_silence_days",
    "rainflow:close_cycles": "values",
    "rainflow:half_cycles": "residue",
    "remaining:damage_to_date": "damage fraction service_start as_of past_usage",
    "remaining:miner_remaining_days": "zone",
    "remaining:failure_probability": "zones days",
    "remaining:reliability_index": "probability",
    "remaining:days_until_index": "zones target",
    "standards:Standard": "name curve",
    "statistics:Trend": "relative_change_per_year rising",
    "statistics:zero_damage_share": "damage fraction",
    "statistics:histogram": "damage fraction",
    "statistics:correlation": "damage fraction",
    "statistics:autocorrelation": "damage fraction lag",
    "statistics:trend": "damage fraction",
    "statistics:heaviest_days": "damage fraction",
    "statistics:quiet_days": "activity fraction",
    "survival:ZoneModel": (
        "daily_damage reference_probability weibull_modulus detail_count damage_to_date"
    ),
    "survival:Hazards": "log_unit_hazard modulus log_daily_damage log_damage_to_date",
    "survival:Hazards.of": "zones",
    "survival:Hazards.log_hazard": "self log_days",
    "survival:Hazards.log_quantile_days": "self probability",
    "survival:log_survival": "days zone",
    "survival:quantile_days": "zones probability",
    "survival:risk_shares": "zones days",
    "survival:survival_grid_days": "zones points",
    "units:mpa_per_unit": "unit young_modulus_mpa",
    "units:strain_ratio": "source target",
    "units:elastic_range": "unit",
}


def defined_names(module):
    """The names that a module's own statements define, without those that it imports."""
    for statement in ast.parse(inspect.getsource(module)).body:
        match statement:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name
            case ast.AnnAssign(target=target):
                yield target.id
            case ast.Assign(targets=targets):
                nodes = (node for target in targets for node in ast.walk(target))
                yield from (node.id for node in nodes if isinstance(node, ast.Name))


def test_the_package_lists_its_modules():
    assert sorted(fatigue.__all__) == sorted(MODULES)


@pytest.mark.parametrize("name", MODULES)
def test_a_module_declares_exactly_its_public_names(name):
    module = import_module(f"palmgren.fatigue.{name}")
    public = [one for one in defined_names(module) if not one.startswith("_")]
    assert sorted(module.__all__) == sorted(public)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_module_and_its_parameters(name):
    released = RELEASED[name].split()
    signature = inspect.signature(pkgutil.resolve_name(f"palmgren.fatigue.{name}"))
    assert list(signature.parameters)[: len(released)] == released
    # Calls by position and by name both still work, so any new parameter has a default.
    signature.bind(*released)
    signature.bind(**dict.fromkeys(released))


def test_a_zone_model_is_stored_in_the_released_order():
    zone = ZoneModel(
        daily_damage=1e-4,
        reference_probability=0.05,
        weibull_modulus=1.5,
        detail_count=8,
        damage_to_date=0.25,
    )
    assert astuple(zone)[:5] == (1e-4, 0.05, 1.5, 8, 0.25)
