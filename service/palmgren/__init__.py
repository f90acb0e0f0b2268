"""Fatigue monitoring: daily strain cycles in, survival curves and lifetime quantiles out."""

__version__ = "0.2.0"
