"""Compute the results: damage, survival, lifetime, remaining life and their warnings."""
