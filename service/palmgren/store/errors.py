"""The store's one error."""


class StoreError(Exception):
    """The database cannot be used as asked. The message is one line, for an operator."""
