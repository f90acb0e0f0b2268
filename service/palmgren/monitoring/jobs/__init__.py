"""Work that outlasts a request, on a durable queue."""
