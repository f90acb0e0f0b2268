"""Finding the files to upload, and packing each into a request body."""

import gzip
import io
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
from typing import IO, NamedTuple, Self

from palmgren_client.errors import FileError

_BLOCK_BYTES = 2**16
_GZIP_LEVEL = 4
_IN_MEMORY_BYTES = 16 * 2**20
_GZIP_AND_ZIP_SIGNATURES = (b"\x1f\x8b", b"PK")
# Hidden files, and what Windows, Excel and NI's loggers leave beside the data.
_NEVER_DATA = (".*", "~$*", "thumbs.db", "desktop.ini", "lost+found", "*.tdms_index")


def find_files(
    paths: Iterable[Path], patterns: Sequence[str], ignored: Iterable[Path]
) -> list[Path]:
    """List the named files, and those below the named folders that match a pattern, each once.

    A folder that cannot be listed stays in the list, so that it fails in its turn. The `ignored`
    files and folders are left out.
    """
    seen = set(map(os.path.realpath, ignored))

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


class Stamp(NamedTuple):
    """What changes when a file is written to or replaced."""

    inode: int
    size: int
    modified_ns: int


def stamp_of(path: Path) -> Stamp:
    with _explaining_os_errors():
        status = path.stat()
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class Body:
    """A copy of what is to be sent, so that every attempt sends the same bytes."""

    content: IO[bytes]
    size: int
    gzipped: bool

    @classmethod
    def of(cls, data: bytes) -> Self:
        """Compress bytes into a body."""
        packed = gzip.compress(data, _GZIP_LEVEL)
        return cls(io.BytesIO(packed), len(packed), gzipped=True)

    def blocks(self) -> Iterator[bytes]:
        """Yield the content in blocks, from its beginning."""
        self.content.seek(0)
        while block := self.content.read(_BLOCK_BYTES):
            yield block


@contextmanager
def request_body(path: Path, *, compress: bool = True) -> Iterator[Body]:
    """Make a copy of a file to send, and fail if the file changes meanwhile."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as copy:
        before = stamp_of(path)
        with _explaining_os_errors():
            mode = path.stat().st_mode
            # Opening a named pipe would wait for ever.
            if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
                raise FileError("This is a pipe or a device, not a file.")
            gzipped = _copy(path, copy, compress)
        if stamp_of(path) != before:
            raise FileError("The file changed while it was read. Send it once it is finished.")
        yield Body(copy, copy.tell(), gzipped)


def _copy(path: Path, target: IO[bytes], compress: bool) -> bool:
    """Copy a file, and return whether it was gzipped. One that is compressed already is not."""
    with path.open("rb") as file:
        if not compress or file.peek(2).startswith(_GZIP_AND_ZIP_SIGNATURES):
            shutil.copyfileobj(file, target)
            return False
        with gzip.GzipFile("", "wb", _GZIP_LEVEL, fileobj=target) as compressor:
            shutil.copyfileobj(file, compressor)
        return True


@contextmanager
def _explaining_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot read it: {error.strerror or error}.") from error
