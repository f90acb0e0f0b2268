"""The routes: each hands a request to a use case."""
