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
_GMT_LINE = re.compile(rb"[^\t\n]+\t(?P<link>https?://[^\t\n]*|na)\t(?P<genes>[^\n]+)\n")
_GMT_SAMPLE_LINES = 20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def by_name(name: str) -> str | None:
    """The format that a file's name suggests."""
    _, suffix = os.path.splitext(_plain_name(name))
    return _BY_SUFFIX.get(suffix)


def _plain_name(name: str) -> str:
    """In small letters, and less a suffix such as ``.gz``."""
    return PACKED_SUFFIX.sub("", name).lower()


def by_content(data: bytes, *, binary: bool) -> str | None:
    """The binary format, or the text format, that begins as the data does."""
    for name, format in REGISTRY.items():
        if format.binary == binary and format.start and format.start.match(data, 0, _START_BYTES):
            return name
    return None


def text_format(draft: Draft, text: bytes, name: str) -> tuple[str, str]:
    """The format of a text file, and the reason. Its first line counts before its name."""
    options = draft.given
    format_by_content = by_content(text, binary=False)
    format_by_name = by_name(name)
    if options.chooses_vertices() or options.header is not None or options.layout is not None:
        # Options that choose columns say that this is a table, whatever else it looks like.
        if format_by_content not in _NEVER_TABLES:
            format_by_content = None
        if format_by_name not in _NEVER_TABLES:
            format_by_name = None
    else:
        refuse_foreign(text, _plain_name(name))
    if format_by_content is None:
        return _format_of_plain_rows(draft, text, format_by_name)
    if format_by_content not in (format_by_name, "json", "mtx"):  # which are no surprise
        cause = f"read as {format_by_content}, by its first line"
        draft.note("format", cause, "{format} overrides this", format=format_by_content)
    return format_by_content, "by its first line"


def _format_of_plain_rows(draft: Draft, text: bytes, format_by_name: str | None) -> tuple[str, str]:
    """The format of text whose first line names none, and the reason."""
    options = draft.given
    may_be_gmt = options.delimiter is None and not options.chooses_vertices() and options.header is None
    if format_by_name == "coo" and b"\t" not in text[:_START_BYTES] and options.weight is None:
        # Contact matrices have tabs. Other tools give this suffix to lists of edges.
        warn("format", "each line is read as an edge", "if it is two bins and a count, give {format:'coo'}")
    elif format_by_name is not None and format_by_name != "excel":
        return format_by_name, "by the file's name"
    elif may_be_gmt and _is_like_gmt(text):
        cause = "read as GMT, so the first two columns are a name and a description"
        draft.doubt("format", cause, "if they are vertices, give {format:'edges'}", format="gmt")
        return "gmt", cause
    return "edges", "no other format fits"


def _is_like_gmt(text: bytes) -> bool:
    """Each set has a link of its own, or none, and some set has several genes."""
    if not _GMT_LINE.match(text, 0, _START_BYTES):
        return False
    lines = text[:_START_BYTES].splitlines(keepends=True)[:_GMT_SAMPLE_LINES]
    matches = list(map(_GMT_LINE.match, lines))
    if len(matches) <= 1 or not all(matches[:2]):
        return False
    gene_sets = list(filter(None, matches))
    links = [gene_set["link"] for gene_set in gene_sets if gene_set["link"] != b"na"]
    return len(set(links)) == len(links) and any(b"\t" in gene_set["genes"] for gene_set in gene_sets)


def require_applicable(options: Options, format: str, heeded: str) -> None:
    """Refuse an option that is not among the ``heeded`` names, which stand between spaces.

    An option that a reader would pass over could leave the user with a result that they did not ask for.
    """
    for name in [*TABLE.split(), "sheet"]:
        value = getattr(options, name)
        if value is None or name in heeded.split():
            continue
        # False asks for nothing, except that a format's own weights would be read in spite of it.
        if value is not False or name == "weight":
            raise InputError("bad-option", option(name) + f" does not apply to the format {format!r}")


def follow_exact_mark(draft: Draft, text: bytes) -> None:
    """Make every choice for a file that ``write`` marked, which says all that there is to know."""
    after_mark = text[len(EXACT_MARK) : len(EXACT_MARK) + 9]
    version = re.match(rb"[0-9]*", after_mark)
    if not version or version[0] != EXACT_VERSION:
        raise malformed("line 1 names a format that only a newer hyperjax can read")
    delimiter = "\t" if b"vertex_1\t" in text[:99] else ","
    reason = "hyperjax wrote this file"
    draft.choose(
        reason, comments=(), brackets="none", delimiter=delimiter, skip=1, header=True, footer=0, labels="marked"
    )


def decoded(data: bytes, draft: Draft | None = None) -> bytes:
    """The text of a file as UTF-8, from the encoding that is given or that it shows."""
    draft = draft or Draft(Options(), Hints())
    if draft.is_open("encoding"):
        _choose_encoding(draft, data)
    return as_text(data, str(draft.options.encoding))


def _choose_encoding(draft: Draft, data: bytes) -> None:
    """That of a byte-order mark; or else UTF-16 if NUL bytes show it, UTF-8 if it is valid, and last Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            draft.choose("by its byte-order mark", encoding=encoding)
            return
    if utf16 := _unmarked_utf16(data):
        cause = f"read as {utf16}, although it has no byte-order mark"
        draft.doubt("encoding", cause, "{encoding} overrides this", encoding=utf16)
        return
    bad_line = _first_line_not_utf8(data)
    if bad_line is None:
        draft.choose("the text is valid in it", encoding="utf-8")
        return
    valid_text = data[: 2**20].decode("utf-8", "ignore")
    if any(_LAST_ASCII < ord(character) < _PAST_LATIN for character in valid_text):
        # One name would be spelled in two ways, and count as two vertices.
        cause = f"line {bad_line} is not UTF-8, but other lines are"
        raise InputError("encoding", cause, "save it in one encoding, or give {encoding}")
    cause = f"line {bad_line} is not UTF-8, so the file is read as Windows-1252"
    draft.doubt("encoding", cause, "{encoding} overrides this", encoding="cp1252")


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, one byte of each ASCII character is NUL: the second if it is little-endian, and else the first."""
    head = data[:512]
    even_nuls = head[::2].count(0)
    odd_nuls = head[1::2].count(0)
    if max(even_nuls, odd_nuls) <= 8 * min(even_nuls, odd_nuls) + len(head) // 8:
        return None
    return "utf-16-le" if odd_nuls > even_nuls else "utf-16-be"


def _first_line_not_utf8(data: bytes) -> int | None:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        return data.count(b"\n", 0, error.start) + 1
    return None
