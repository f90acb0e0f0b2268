"""Uploads of cycles and signals, and the stored days that they make."""
