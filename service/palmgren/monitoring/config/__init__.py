"""A structure's sensors, zones and scenarios, as the other packages read them."""
