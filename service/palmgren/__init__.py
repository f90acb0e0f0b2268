"""Fatigue monitoring: daily strain cycles in, survival curves and lifetime quantiles out."""

__version__ = "0.1.0"
