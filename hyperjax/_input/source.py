"""The one place where files are opened, decompressed and decoded."""

import importlib
import io
import os
import re
import sys
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any, BinaryIO

from .._support.diagnostics import InputError, TooLargeError, format_bytes, malformed
from .._support.messages import option

MAX_UNPACKED = 2**31
"""Bytes that a compressed file may unpack to. A larger one must be unpacked first, which shows its true size."""

_CODECS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_OTHER_CONTAINERS = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"\x89HDF": "an HDF5 file; export its edges as text or .npy",
    b"\x80\x04\x95": "a pickle, which can run code; load it yourself if you trust it",
    b"\x80\x05\x95": "a pickle, which can run code; load it yourself if you trust it",
}
PACKED_SUFFIX = re.compile(r"\.(gz|bgz|bz2|xz)$", re.IGNORECASE)
NOT_DATA = re.compile(r"\.|(readme|licen[cs]e)\b|(thumbs\.db|desktop\.ini)$", re.IGNORECASE)
"""Matches the names of files that lie beside data."""


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn a failure into the error for a malformed file. Other libraries' parsers meet damage with any exception."""
    try:
        yield
    except (TooLargeError, ImportError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a Rust panic is no Exception
        raise malformed(f"this is not a readable {kind} file: {error or type(error).__name__}") from None


def load(source: Any) -> bytes:
    """The bytes of a path, an open file or ``"-"`` (standard input), decompressed if need be."""
    data = _raw_bytes(source)
    for magic, codec in _CODECS.items():
        # Text may start with "BZh" too, so the mark of bzip2's first block, or of its end, must follow.
        if data.startswith(magic) and (codec != "bz2" or data[4:10] in (b"1AY&SY", b"\x17rE8P\x90")):
            data = _decompressed(data, codec)
    for magic, description in _OTHER_CONTAINERS.items():
        if data.startswith(magic):
            raise InputError("foreign-format", f"this is {description}")
    return data


def _raw_bytes(source: Any) -> bytes:
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if not hasattr(source, "read"):
        with open(source, "rb") as file:
            return file.read()
    data = source.read()
    return data.encode() if isinstance(data, str) else data


def _decompressed(data: bytes, codec: str) -> bytes:
    """``codec`` is the name of a module of the standard library."""
    try:
        with importlib.import_module(codec).open(io.BytesIO(data)) as packed:
            return _unpacked(packed, MAX_UNPACKED)
    except TooLargeError:
        raise
    except Exception as error:
        raise malformed(f"the {codec} data is damaged or cut short ({error}); fetch the file again") from None


def archive_members(data: bytes) -> dict[str, bytes] | None:
    """The data files in a tar or zip archive, by name; None if it is neither."""
    if data.startswith(b"PK\x03\x04"):
        files = _files_in_zip(data)
    elif data[257:262] == b"ustar":
        files = _files_in_tar(data)
    else:
        return None
    members = {}
    room = MAX_UNPACKED  # for all of them together
    with parsing("zip, spreadsheet or tar"), closing(files):
        for name, file in files:
            if not NOT_DATA.match(os.path.basename(name)):
                members[name] = _unpacked(file, room)
                room -= len(members[name])
    return members


def _files_in_zip(data: bytes) -> Generator[tuple[str, Any], None, None]:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for item in archive.infolist():
            if not item.is_dir():
                yield item.filename, archive.open(item)


def _files_in_tar(data: bytes) -> Generator[tuple[str, Any], None, None]:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        for item in archive:
            if item.isfile():
                yield item.name, archive.extractfile(item)


def _unpacked(file: BinaryIO, room: int) -> bytes:
    """All of a file. It is read in pieces, so that one which passes ``room`` bytes is refused in time."""
    out = io.BytesIO()
    while out.write(file.read(2**22)):
        if out.tell() > room:
            raise TooLargeError(f"it unpacks to more than {format_bytes(MAX_UNPACKED)}; unpack it first")
    return out.getvalue()


def as_text(data: bytes, encoding: str) -> bytes:
    """The text as UTF-8, with ``\\n`` at the end of every line and no byte-order mark."""
    if encoding != "utf-8" or not data.isascii():
        data = _decode(data, encoding).replace("\ufeff", "").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError("encoding", f"line {line} holds a NUL byte", "so this is not text, or it needs {encoding}")
    return data if data.endswith(b"\n") else data + b"\n"


def _decode(data: bytes, encoding: str) -> str:
    errors = "backslashreplace" if encoding == "cp1252" else "strict"  # Windows-1252 leaves five bytes undefined
    try:
        return data.decode(encoding, errors)
    except LookupError:
        raise InputError("bad-option", option("encoding", encoding) + " is not a known text encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError("encoding", f"line {line} is not valid {encoding}", "give the right {encoding}") from None
