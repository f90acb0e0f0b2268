"""Finding the files to upload, and packing each into a request body."""

import gzip
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import IO

from palmgren.cli.upload_errors import FileError

_BLOCK_BYTES = 2**16
_IN_MEMORY_BYTES = 16 * 2**20
_GZIP_AND_ZIP_SIGNATURES = (b"\x1f\x8b", b"PK")
# Hidden files, and what Windows, Excel and NI's loggers leave beside the data.
_NEVER_DATA = (".*", "~$*", "thumbs.db", "desktop.ini", "lost+found", "*.tdms_index")


def find_files(paths: Iterable[Path], patterns: Sequence[str], ignored: Path | None) -> list[Path]:
    """List the named files, and those below the named folders that match a pattern, each once.

    A folder that cannot be listed stays in the list, so that it fails in its turn.
    """
    seen = {os.path.realpath(ignored)} if ignored else set()

    def visit(path: Path, named: bool) -> Iterator[Path]:
        is_folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises without permission)
        if not named and _matches(path, _NEVER_DATA):
            return
        if not (named or is_folder or _matches(path, patterns or ["*"])):
            return
        if (real := os.path.realpath(path)) in seen:
            return
        seen.add(real)
        if not is_folder:
            yield path
            return
        try:
            entries = sorted(path.iterdir())
        except OSError:
            yield path
        else:
            for entry in entries:
                yield from visit(entry, named=False)

    return [file for path in paths for file in visit(path, named=True)]


def _matches(path: Path, patterns: Iterable[str]) -> bool:
    return any(fnmatch(path.name.lower(), pattern.lower()) for pattern in patterns)


def is_younger_than(path: Path, seconds: float) -> bool:
    """Tell whether the file was changed within the last `seconds`."""
    with _explaining_os_errors():
        return seconds > 0 and time.time() - path.stat().st_mtime < seconds


@dataclass(frozen=True)
class Body:
    """A copy of a file, so that every attempt sends the same bytes."""

    content: IO[bytes]
    size: int
    gzipped: bool

    def blocks(self) -> Iterator[bytes]:
        """Yield the content in blocks, from its beginning."""
        self.content.seek(0)
        while block := self.content.read(_BLOCK_BYTES):
            yield block


@contextmanager
def request_body(path: Path) -> Iterator[Body]:
    """Make a compressed copy of a file to send, and fail if the file changes meanwhile."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as copy:
        with _explaining_os_errors():
            before = path.stat()
            # Opening a named pipe would wait for ever.
            if not (stat.S_ISREG(before.st_mode) or stat.S_ISDIR(before.st_mode)):
                raise FileError("This is a pipe or a device, not a file.")
            gzipped = _copy(path, copy)
            after = path.stat()
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise FileError("The file changed while it was read. --min-age skips such files.")
        yield Body(copy, copy.tell(), gzipped)


def _copy(path: Path, target: IO[bytes]) -> bool:
    """Copy a file, gzipping it unless it is compressed already. Returns whether it was gzipped."""
    with path.open("rb") as file:
        if file.peek(2).startswith(_GZIP_AND_ZIP_SIGNATURES):
            shutil.copyfileobj(file, target)
            return False
        with gzip.GzipFile("", "wb", compresslevel=4, fileobj=target) as compressor:
            shutil.copyfileobj(file, compressor)
        return True


@contextmanager
def _explaining_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot read it: {error.strerror or error}.") from error
