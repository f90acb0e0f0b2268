"""The routes. Each hands a request to a use case. Their docstrings are published in OpenAPI."""
