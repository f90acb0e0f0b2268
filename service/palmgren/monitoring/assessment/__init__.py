"""The answers: damage, survival, lifetime, remaining life and their warnings."""
