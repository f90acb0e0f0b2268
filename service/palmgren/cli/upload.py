"""`palmgren upload`, which is the client package's `palmgren-upload`."""

from palmgren_client.cli.upload import upload

__all__ = ["upload"]
