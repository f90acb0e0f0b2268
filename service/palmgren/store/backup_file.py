"""The backup file's format, and a reader that trusts nothing in it."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from palmgren.store import migrate
from palmgren.store.errors import StoreError

FORMAT = "palmgren-backup"
FORMAT_VERSION = 1
MANIFEST_NAME = "manifest.json"

_BLOCK_BYTES = 2**20
_MAX_MANIFEST_BYTES = 2**20
_ZIP_SIGNATURE = b"PK\x03\x04"


class TableEntry(BaseModel):
    """One table in the manifest: its columns, its row count and its identities' next values."""

    columns: list[str]
    rows: int
    next_ids: dict[str, Annotated[int, Field(ge=1, lt=2**63)]]


class Manifest(BaseModel):
    """The backup's table of contents, with the schema revision that its tables have."""

    format: str
    format_version: int
    schema_revision: str
    created_at: datetime
    tables: dict[str, TableEntry]

    @property
    def rows(self) -> dict[str, int]:
        return {name: entry.rows for name, entry in self.tables.items()}


def stream_name(table: str) -> str:
    """Return the name, within the zip file, of a table's COPY stream."""
    return f"tables/{table}.copy"


@dataclass(frozen=True)
class BackupFile:
    """An open backup whose manifest and checksums have been verified."""

    path: Path
    archive: zipfile.ZipFile
    manifest: Manifest

    def check_tables(self, columns: Mapping[str, list[str]]) -> None:
        """Refuse a backup without exactly these tables and columns, those of its revision."""
        expected = {name: sorted(names) for name, names in columns.items()}
        found = {name: sorted(entry.columns) for name, entry in self.manifest.tables.items()}
        for name in sorted(expected.keys() | found.keys()):
            if expected.get(name) != found.get(name):
                revision = self.manifest.schema_revision
                raise self.damaged(f"the table {name!r} does not match schema revision {revision}")

    def blocks(self, table: str) -> Iterator[bytes]:
        """Yield a table's COPY stream in blocks."""
        with _reading(self.path), self.archive.open(stream_name(table)) as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block

    def damaged(self, cause: str) -> StoreError:
        """Build the error that says that this backup is damaged."""
        return _damaged(self.path, cause)


@contextmanager
def open_backup(path: Path) -> Iterator[BackupFile]:
    """Open a backup and verify every checksum, so that damage is never blamed on the database."""
    try:
        with path.open("rb") as file:
            is_zip = file.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE
    except OSError as error:
        raise StoreError(f"Cannot read {path}: {error.strerror or error}.") from error
    if not is_zip:
        raise _foreign(path, "it is no zip file")
    with _reading(path):
        archive = zipfile.ZipFile(path)
    with archive:
        with _reading(path):
            manifest = _read_manifest(path, archive)
            if name := archive.testzip():
                raise _damaged(path, f"{name!r} fails its checksum")
        yield BackupFile(path, archive, manifest)


def _read_manifest(path: Path, archive: zipfile.ZipFile) -> Manifest:
    if MANIFEST_NAME not in archive.namelist():
        raise _foreign(path, f"it has no {MANIFEST_NAME}")
    with archive.open(MANIFEST_NAME) as stream:
        try:
            content = json.loads(stream.read(_MAX_MANIFEST_BYTES))
        except ValueError as error:
            raise _damaged(path, f"{MANIFEST_NAME} is not JSON: {error}") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise _foreign(path, f"its {MANIFEST_NAME} is another program's")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise _too_new(path, f"format version {version!r}")
    try:
        manifest = Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise _damaged(path, f"{MANIFEST_NAME}, {place}: {first['msg']}") from error
    if not migrate.knows(manifest.schema_revision):
        raise _too_new(path, f"schema revision {manifest.schema_revision!r}")
    return manifest


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Report any failure to read the archive as damage to the backup."""
    try:
        yield
    except StoreError:
        raise
    except Exception as error:  # zipfile and its codecs raise a dozen kinds on damaged bytes.
        raise _damaged(path, str(error) or type(error).__name__) from error


def _damaged(path: Path, cause: str) -> StoreError:
    cause = " ".join(cause.split())[:200]
    return StoreError(f"{path} is damaged or cut short ({cause}). Nothing was restored.")


def _foreign(path: Path, cause: str) -> StoreError:
    return StoreError(f"{path} is not a Palmgren backup: {cause}.")


def _too_new(path: Path, what: str) -> StoreError:
    return StoreError(
        f"{path} has {what[:80]}, which this Palmgren does not know: "
        "restore it with the release that made it, or a later one."
    )
