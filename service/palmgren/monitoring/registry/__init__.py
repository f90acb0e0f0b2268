"""What is monitored: structures, sensors, zones, scenarios and curves."""
