"""Bytes to cycles and signals: tables and logger files."""
