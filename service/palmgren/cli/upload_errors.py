"""What can go wrong in `palmgren upload`, and the exit status of each."""


class UploadError(Exception):
    """A failure to upload, with the exit status that it gives the command."""

    exit_status: int


class FileError(UploadError):
    """This file was not stored, but the next one may be."""

    exit_status = 1


class RefusedError(FileError):
    """The service refused this file. `code` is that of its problem document."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


class SettingsError(UploadError):
    """No file can be stored with this URL, key and structure."""

    exit_status = 3


class UnavailableError(UploadError):
    """The service is away: the same command should work later."""

    exit_status = 4
