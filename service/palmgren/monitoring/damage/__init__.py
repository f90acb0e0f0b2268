"""The damage engine: from a sensor's stored cycles to its daily damage."""
