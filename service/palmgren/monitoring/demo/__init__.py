"""The demo: the paper's crane, with synthetic cycles."""
