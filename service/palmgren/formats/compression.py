"""Unpacks gzip and zip files, which are recognised by content and never inflated past a limit."""

import gzip
import io
import zipfile
from pathlib import PurePosixPath
from typing import IO

from palmgren.formats.errors import FormatError, TooLargeError, damaged_as_error, listed, quoted

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_ENTRY = b"PK\x01\x02"
_MAX_ENTRIES = 10_000
_MAX_LAYERS = 3
_STEP_BYTES = 1 << 20
_LITTER = {"thumbs.db", "desktop.ini"}


def gunzip(data: bytes, limit_bytes: int) -> bytes:
    """Inflate all members of a gzip stream, and join them."""
    if not data.startswith(_GZIP):
        raise FormatError("The data is not gzip: it lacks the gzip signature.")
    # Python opens members one at a time, so that millions of empty ones would take minutes.
    if data.count(_GZIP + b"\x08") > _MAX_ENTRIES * 10:
        raise TooLargeError("The gzip data has too many members. Compress it again as one.")
    with damaged_as_error("gzip data"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        return _read_bounded(stream, limit_bytes)


def unpack(data: bytes, limit_bytes: int) -> bytes:
    """Extract the one data file from a gzip or zip. Workbooks and plain data pass unchanged."""
    for _ in range(_MAX_LAYERS + 1):
        if data.startswith(_GZIP):
            data = gunzip(data, limit_bytes)
        elif is_zip(data) and not is_workbook(archive := open_zip(data)):
            data = read_member(archive, _data_file(archive), limit_bytes)
        else:
            return data
    raise FormatError(f"The file is packed more than {_MAX_LAYERS} times over. Unpack it first.")


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open a zip file, unless it is damaged or has too many entries."""
    if data.count(_ZIP_ENTRY) > _MAX_ENTRIES:
        raise TooLargeError(f"The zip file has more than {_MAX_ENTRIES:,} entries.")
    with damaged_as_error("zip file"):
        return zipfile.ZipFile(io.BytesIO(data))


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit_bytes: int) -> bytes:
    """Inflate one file of a zip, refusing it if it is encrypted or exceeds `limit_bytes`."""
    if member.flag_bits & 1:
        raise FormatError(f"{quoted(member.filename)} is encrypted. Zip it without a password.")
    # zipfile inflates the other methods without any bound on one step's output.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FormatError(
            f"{quoted(member.filename)} uses a rare compression method. Zip it with Deflate."
        )
    with damaged_as_error("zip file"), archive.open(member) as stream:
        return _read_bounded(stream, limit_bytes)


def _data_file(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    names = archive.namelist()
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
        raise FormatError("The file is an xlsb or OpenDocument workbook. Save it as xlsx or CSV.")
    members = [member for member in archive.infolist() if not _is_litter(member.filename)]
    if len(members) != 1:
        raise FormatError(
            f"A zip must hold exactly one data file, but this one holds {len(members)} "
            f"({listed(member.filename for member in members)}). Send each file on its own."
        )
    return members[0]


def _is_litter(name: str) -> bool:
    path = PurePosixPath(name.lower().replace("\\", "/"))
    return (
        name.endswith(("/", "\\"))
        or "__macosx" in path.parts
        or path.name.startswith(".")
        or path.name in _LITTER
        or path.suffix == ".tdms_index"
    )


def _read_bounded(stream: gzip.GzipFile | IO[bytes], limit_bytes: int) -> bytes:
    unpacked = io.BytesIO()
    while step := stream.read(_STEP_BYTES):
        if unpacked.tell() + len(step) > limit_bytes:
            raise TooLargeError(
                f"The file unpacks to more than {limit_bytes:,} bytes. Split it into smaller files."
            )
        unpacked.write(step)
    return unpacked.getvalue()
