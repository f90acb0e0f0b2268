"""Decodes text in any usual encoding to UTF-8, chunk by chunk so as to hold no whole copy."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from palmgren.formats.binary import refuse_binary
from palmgren.formats.errors import FormatError, TooLargeError, quoted
from palmgren.formats.model import FileWarning, SizeLimits

_CHUNK_BYTES = 1 << 21
_LONGEST_LINE_BYTES = 1 << 20
_START_BYTES = 4096
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Python also has codecs that are no character sets, such as zlib and punycode.
_CHARACTER_SETS = ("utf-8", "utf-16", "utf-32", "ascii", "cp", "iso8859", "mac-", "koi8")
_ASIAN_SETS = ("shift_jis", "euc_", "gb", "big5")
# A logger that loses power leaves zeros, and DOS programs end a file with Ctrl-Z.
_PADDING = b"\x00\x1a"
_ASSUMED = "encoding_assumed"


def decoded_start(data: bytes) -> str:
    """Decode the start of a file, well enough to recognise its format."""
    start = data[:_START_BYTES]
    return start.decode(_unicode_form(start) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


@contextmanager
def naming_assumed_encoding(warnings: list[FileWarning]) -> Iterator[None]:
    """Add the guessed encoding to an error that quotes odd letters, as the guess may be why."""
    try:
        yield
    except FormatError as error:
        guess = next((warning.message for warning in warnings if warning.code == _ASSUMED), None)
        if guess is None or str(error).isascii():
            raise
        parameters = dict.fromkeys([*error.parameters, "encoding"])
        raise type(error)(f"{error} {guess}", parameters=parameters) from error


class Text:
    """A text file, decoded by its byte-order mark, or else by `encoding`, or else by a guess."""

    def __init__(self, data: bytes, encoding: str | None, warnings: list[FileWarning]) -> None:
        refuse_binary(data)
        self._data, self._errors = data, "strict"
        is_ascii = data.isascii()
        self._encoding = _unicode_form(data) or (_named(encoding) if encoding else "")
        if not self._encoding:
            self._encoding = "utf-8"
            if not (is_ascii or _is_utf8(data)):
                # An odd byte, in a remark say, need not cost the whole file.
                self._errors = "replace"
                if _is_mostly_utf8(data):
                    message = "The text was read as UTF-8, but some of its bytes are not."
                else:
                    self._encoding = "cp1252"
                    message = "The text is not UTF-8 and was read as cp1252."
                warnings.append(
                    FileWarning(_ASSUMED, f"{message} If that is wrong, pass encoding.")
                )
        self._is_ascii = is_ascii and self._encoding == "utf-8"

    def chunks(self) -> Iterator[bytes]:
        """Yield UTF-8 chunks of whole lines that end in LF. Only the last line may lack its end."""
        rest = b""
        for step in self._steps():
            # A CR at the very end may be half of a CRLF.
            end = step.rfind(b"\n") + 1
            end = max(end, step.rfind(b"\r", end, -1) + 1)
            if end or (step and rest.endswith(b"\r")):
                chunk, rest = rest + memoryview(step)[:end], step[end:]
                yield _plain(chunk, self._is_ascii)
            else:
                rest += step
            if len(rest) > _LONGEST_LINE_BYTES:
                if rest.rstrip(_PADDING) != rest[:_LONGEST_LINE_BYTES].rstrip(_PADDING):
                    raise TooLargeError(f"A line is longer than {_LONGEST_LINE_BYTES:,} bytes.")
                rest = rest[:_LONGEST_LINE_BYTES]
        if rest := rest.rstrip(_PADDING):
            yield _plain(rest, self._is_ascii)

    def whole(self, limits: SizeLimits) -> bytes:
        """Return the whole text as UTF-8, without a byte-order mark."""
        if self._is_ascii:
            return self._data
        text = io.BytesIO()
        for step in self._steps():
            text.write(step if text.tell() else step.removeprefix(codecs.BOM_UTF8))
            if text.tell() > limits.unpacked_bytes:
                raise TooLargeError(f"The text is over {limits.unpacked_bytes:,} bytes as UTF-8.")
        return text.getvalue()

    def _steps(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)(self._errors)
        for start in range(0, len(self._data), _CHUNK_BYTES):
            step = self._data[start : start + _CHUNK_BYTES]
            if self._is_ascii:
                yield step
                continue
            try:
                yield decoder.decode(step, start + _CHUNK_BYTES >= len(self._data)).encode()
            except UnicodeError as error:
                raise FormatError(
                    f"The file is not {self._encoding} text, or is cut short, near byte "
                    f"{start + getattr(error, 'start', 0):,}. If it is text, pass its encoding.",
                    parameters=["encoding"],
                ) from error


def _plain(chunk: bytes, is_ascii: bool) -> bytes:
    if b"\x00" in chunk:
        before = chunk[: chunk.index(0)][-40:].decode(errors="replace")
        raise FormatError(
            f"The file holds zero bytes after {quoted(before)}: it is damaged, or in a binary "
            "format that is not read. Export it as CSV."
        )
    if b"\r" in chunk:
        chunk = _with_lf(chunk)
    if not is_ascii:
        # Joined files have a mark in the middle, and word processors their own minus.
        for odd, usual in (("\ufeff", ""), ("\u2212", "-"), ("\u200b", "")):
            chunk = chunk.replace(odd.encode(), usual.encode())
    return chunk


def _with_lf(chunk: bytes) -> bytes:
    codes = np.frombuffer(chunk, np.uint8)
    # Where every CR is half of a CRLF, deleting one byte is faster than replacing two.
    if codes[-1] != ord("\r") and not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return chunk.replace(b"\r", b"")
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 4:
        return "utf-16-be"
    return None


def _named(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    if not name.startswith(_CHARACTER_SETS + _ASIAN_SETS):
        raise FormatError(
            f"encoding {quoted(encoding)} is unknown. Try utf-8, cp1252 or cp850.",
            parameters=["encoding"],
        )
    return name


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether valid UTF-8 letters match broken ones in number. A code page seldom forms any."""
    start = data[:_CHUNK_BYTES].decode(errors="replace")
    broken = start.count("\ufffd")
    whole = len(start) - len(start.encode("ascii", "ignore")) - broken
    return whole >= max(broken, 1)


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK_BYTES):
            decoder.decode(data[start : start + _CHUNK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
