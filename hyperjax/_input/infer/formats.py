"""Which format a file has, and which encoding."""

import codecs
import os
import re

from ..._data import Hints
from ..._support.diagnostics import InputError, malformed, warn
from ..._support.messages import option
from ..formats import REGISTRY, TABLE
from ..options import Options
from ..source import PACKED_SUFFIX, as_text
from .draft import Draft
from .foreign import refuse_foreign

_LAST_ASCII = 0x7F
_PAST_LATIN = 0x180  # the first code point after Latin Extended-A
EXACT_MARK = b"# hyperjax edge list, format "
"""Starts a file in which a leading ``'`` marks a label as text, and nothing is left to guess."""
EXACT_VERSION = b"1"

_BY_SUFFIX = {suffix: name for name, format in REGISTRY.items() for suffix in format.suffixes.split()}
_START_BYTES = 2**16
_NEVER_TABLES = ("json", "mtx", "hmetis")
_GMT_LINE = re.compile(rb"[^\t\n]+\t(https?://[^\t\n]*|na)\t([^\n]+)\n")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def by_name(name: str) -> str | None:
    """The format that a file's name suggests."""
    return _BY_SUFFIX.get(os.path.splitext(PACKED_SUFFIX.sub("", name).lower())[1])


def by_content(data: bytes, *, binary: bool) -> str | None:
    """The binary format, or the text format, that begins as the data does."""
    for name, own in REGISTRY.items():
        if own.binary == binary and own.start and own.start.match(data, 0, _START_BYTES):
            return name
    return None


def text_format(draft: Draft, text: bytes, name: str) -> tuple[str, str]:
    """The format of a text file, and the reason."""
    given, found, named = draft.given, by_content(text, binary=False), by_name(name)
    if given.chooses_vertices() or given.header is not None or given.layout is not None:
        # Options that choose columns say that this is a table, whatever else it looks like.
        found, named = (own if own in _NEVER_TABLES else None for own in (found, named))
    else:
        refuse_foreign(text, PACKED_SUFFIX.sub("", name).lower())
    if found is not None:
        if found not in (named, "json", "mtx"):
            draft.note("format", f"read as {found}, by its first line", "{format} overrides this", format=found)
        return found, "by its first line"
    if named == "coo" and b"\t" not in text[:_START_BYTES] and given.weight is None:
        warn("format", "each line is read as an edge", "if it is two bins and a count, give {format:'coo'}")
    elif named not in (None, "excel"):
        return named, "by the file's name"
    elif given.delimiter is None and not given.chooses_vertices() and given.header is None and _is_like_gmt(text):
        cause = "read as GMT, so the first two columns are a name and a description"
        draft.doubt("format", cause, "if they are vertices, give {format:'edges'}", format="gmt")
        return "gmt", cause
    return "edges", "no other format fits"


def _is_like_gmt(text: bytes) -> bool:
    """Each set has a link of its own, or none, and some set has several genes."""
    if not _GMT_LINE.match(text, 0, _START_BYTES):
        return False
    lines = [_GMT_LINE.match(line) for line in text[:_START_BYTES].splitlines(keepends=True)[:20]]
    if len(lines) <= 1 or not all(lines[:2]):
        return False
    links = [line[1] for line in lines if line and line[1] != b"na"]
    return len(set(links)) == len(links) and any(line and b"\t" in line[2] for line in lines)


def require_applicable(options: Options, format: str, heeded: str) -> None:
    """An option that a reader would pass over could leave the user with a result that they did not ask for."""
    for name in [*TABLE.split(), "sheet"]:
        value = getattr(options, name)
        if value is not None and name not in heeded.split() and (value is not False or name == "weight"):
            raise InputError("bad-option", option(name) + f" does not apply to the format {format!r}")


def follow_exact_mark(draft: Draft, text: bytes) -> None:
    """A file that ``write`` marked says all that there is to know."""
    version = re.match(rb"[0-9]*", text[len(EXACT_MARK) : len(EXACT_MARK) + 9])
    if not version or version[0] != EXACT_VERSION:
        raise malformed("line 1 names a format that only a newer hyperjax can read")
    delimiter = "\t" if b"vertex_1\t" in text[:99] else ","
    reason = "hyperjax wrote this file"
    draft.choose(
        reason, comments=(), brackets="none", delimiter=delimiter, skip=1, header=True, footer=0, labels="marked"
    )


def decoded(data: bytes, draft: Draft | None = None) -> bytes:
    """The text of a file, in the encoding that is given or that it shows."""
    draft = draft or Draft(Options(), Hints())
    if draft.is_open("encoding"):
        _choose_encoding(draft, data)
    return as_text(data, str(draft.options.encoding))


def _choose_encoding(draft: Draft, data: bytes) -> None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            draft.choose("by its byte-order mark", encoding=encoding)
            return
    even, odd = data[:512:2].count(0), data[1:512:2].count(0)
    if max(even, odd) > 8 * min(even, odd) + min(len(data), 512) // 8:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        cause = f"read as {encoding}, although it has no byte-order mark"
        draft.doubt("encoding", cause, "{encoding} overrides this", encoding=encoding)
        return
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if any(_LAST_ASCII < ord(c) < _PAST_LATIN for c in data[: 2**20].decode("utf-8", "ignore")):
            # One name would be spelled in two ways, and count as two vertices.
            cause = f"line {line} is not UTF-8, but other lines are"
            raise InputError("encoding", cause, "save it in one encoding, or give {encoding}") from None
        cause = f"line {line} is not UTF-8, so the file is read as Windows-1252"
        draft.doubt("encoding", cause, "{encoding} overrides this", encoding="cp1252")
    draft.choose("the text is valid in it", encoding="utf-8")
