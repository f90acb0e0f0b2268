"""How many connections the server must allow."""

MAX_API_PROCESSES = 64

_PER_API_PROCESS = 20
_PER_WORKER = 27
# The service's own, and five that are started beside it.
_WORKERS = 6
_FOR_COMMANDS = 24


def connections_for(api_processes: int) -> int:
    """Count what a service may open, with room for further workers and for commands."""
    return api_processes * _PER_API_PROCESS + _WORKERS * _PER_WORKER + _FOR_COMMANDS
