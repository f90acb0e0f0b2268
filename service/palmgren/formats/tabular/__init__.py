"""Reads tables, as text or workbooks: encodings, dialects, headers, numerals and timestamps."""
