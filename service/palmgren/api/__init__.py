"""The HTTP interface: routes and errors."""
