"""Create, read, change and delete structures, sensors, zones, scenarios and curves."""
