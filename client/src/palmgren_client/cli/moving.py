"""`--move-to`: put stored files away, without losing or overwriting any."""

import errno
import itertools
import os
import shutil
import stat
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from time import sleep

from palmgren_client.errors import FileError
from palmgren_client.files import Stamp, stamp_of

# FAT, as on a logger's card, keeps a file's time only to two seconds.
SETTLE_SECONDS = 2.0

_CHANGED = (
    "It was stored, but has changed since, so it was not moved. Send it with --replace once it is "
    "finished, and set --min-age above the logger's longest pause."
)


class Archive:
    """The folder to which files move. Each keeps its path below the `sources` that held it."""

    def __init__(self, folder: Path, sources: Sequence[Path]) -> None:
        """Raise `ValueError` if the files are in `folder` already."""
        self.folder = folder
        self._sources = sources
        real = os.path.realpath(folder)
        in_place = [os.path.realpath(one) == real for one in sources]
        # `logs/*` may well include logs/sent, which the search then leaves out.
        if all(in_place) or any(
            os.path.realpath(one.parent) == real and not os.path.isdir(one)  # noqa: PTH112
            for one in sources
        ):
            raise ValueError(f"the files are in {folder} already: name another folder.")

    def create(self) -> None:
        """Make the folder if need be. Raise `ValueError` if it cannot take files."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot create {self.folder}: {error.strerror}.") from error
        if not os.access(self.folder, os.W_OK | os.X_OK):
            raise ValueError(f"cannot write to {self.folder}.")

    def move(self, path: Path, sent: Stamp) -> Path:
        """Move a file if it is still as it was `sent`, and return its new path."""
        source = next((one for one in self._sources if one in path.parents), path.parent)
        _require_finished(path, sent)
        try:
            target = _reserve(self.folder / path.relative_to(source))
            try:
                if not _renamed(path, target):
                    _copy(path, target)
                    _require_finished(path, sent)
                    path.unlink()
            except BaseException:
                # An interruption may come just after the move, when the target is the only copy.
                if _is_same_file(path, sent) or not target.stat().st_size:
                    target.unlink()
                raise
        except OSError as error:
            message = f"It was stored, but cannot be moved: {error.strerror or error}."
            raise FileError(message) from error
        return target


def is_being_written(path: Path) -> bool:
    """Tell whether a program has the file open for writing, or changes it within a moment."""
    before = stamp_of(path)
    age = time.time() - before.modified_ns / 1e9
    if abs(age) < SETTLE_SECONDS:
        sleep(SETTLE_SECONDS - max(age, 0))
    return _is_open_for_writing(path) or stamp_of(path) != before


def _is_open_for_writing(path: Path) -> bool:
    """Search the processes that Linux shows to this user. Other systems show none."""
    real = os.path.realpath(path)
    with suppress(OSError):
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError), os.scandir(process / "fd") as descriptors:
                if any(_writes_to(descriptor.path, real) for descriptor in descriptors):
                    return True
    return False


def _writes_to(descriptor: str, file: str) -> bool:
    """Read a link in /proc, whose permissions are the mode in which the file was opened."""
    try:
        return os.readlink(descriptor) == file and bool(os.lstat(descriptor).st_mode & stat.S_IWUSR)  # noqa: PTH115
    except OSError:
        return False


def _require_finished(path: Path, sent: Stamp) -> None:
    if _is_open_for_writing(path) or stamp_of(path) != sent:
        raise FileError(_CHANGED)


def _is_same_file(path: Path, sent: Stamp) -> bool:
    try:
        return path.stat().st_ino == sent.inode
    except OSError:
        return False


def _reserve(wanted: Path) -> Path:
    """Create an empty file under a name that is free: R1.csv, or else R1~2.csv, and so on."""
    wanted.parent.mkdir(parents=True, exist_ok=True)
    target, numbers = wanted, itertools.count(2)
    while True:
        try:
            target.touch(exist_ok=False)
        except FileExistsError:
            target = wanted.with_stem(f"{wanted.stem}~{next(numbers)}")
        else:
            return target


def _renamed(path: Path, target: Path) -> bool:
    """Rename the file, or return False if it must be copied: it is a link, or on another disk."""
    if path.is_symlink():
        return False
    try:
        path.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        return False
    return True


def _copy(path: Path, target: Path) -> None:
    """Copy a file, and return only when the copy would outlast a power cut."""
    with path.open("rb") as original, target.open("wb") as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())
    # Some file systems keep no modes, and Windows cannot open a folder.
    with suppress(OSError):
        shutil.copystat(path, target)
    for folder in target.absolute().parents:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
