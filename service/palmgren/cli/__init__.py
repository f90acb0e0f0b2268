"""The `palmgren` command."""
