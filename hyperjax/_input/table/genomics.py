"""Places on a genome. With ``bin_size``, each becomes the vertex ``chrom:start of its bin``."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._data import Records, edge_place, in_order, label_array, look_up, without_repeated_vertices
from ..._support.arrays import Array, rank_values
from ..._support.diagnostics import InputError, note
from ..._support.messages import option
from . import values
from .layout import Body, InputTable

LOCUS = re.compile(r"(?:\w+\[[^\]]*\]_)?([^\s:]+):([0-9]{1,15})(?:-([0-9]{1,15}))?")
"""``chr1:100``, ``chr1:100-200``, or as SPRITE has it ``DPM[+]_chr1:100-200``."""

_COLUMN_NAME = re.compile(
    r"(?:align|fragment)?([12]?)(chr|chrom|chromosome|seqnames?|(?:chrom)?start|(?:chrom)?end|pos|position)([12ab]?)"
)
"""A part of a place, with a digit or a letter before or after it that says which of a row's places it belongs to."""
_UNMAPPED = ("!", "*", ".", "")


class Locus(NamedTuple):
    """The positions of the columns that give one place. An interval counts at its middle."""

    chrom: int
    start: int
    end: int | None
    origin: int = 0  # the first position of a chromosome


def needs_bins() -> InputError:
    """The error for places with no ``bin_size``."""
    cause = "these are places on a genome, and nearly each would be a vertex of its own"
    return InputError("needs-bins", cause, "give {bin_size}, such as 100000")


def plain_names(table: InputTable) -> list[str]:
    """The names of the columns, in small letters and digits alone."""
    return [re.sub(r"[\W_]", "", name.lower()) for name in table.names or []]


def loci_of(table: InputTable) -> list[Locus]:
    """The places in each row. The layout ``"places"`` is defined by these names of columns."""
    columns_by_place: dict[str, dict[str, int]] = {}
    for position, match in enumerate(map(_COLUMN_NAME.fullmatch, plain_names(table))):
        if match:
            prefix, word, suffix = match.groups()
            columns_by_place.setdefault(prefix + suffix, {}).setdefault(_part_of_place(word), position)
    # A row of several positions is a contact, as in the pairs format, which counts from 1.
    origin = 1 if len(columns_by_place) > 1 else 0
    loci = []
    for columns in columns_by_place.values():
        if "chrom" in columns and "start" in columns:
            loci.append(Locus(columns["chrom"], columns["start"], columns.get("end")))
        elif "chrom" in columns and "pos" in columns:
            loci.append(Locus(columns["chrom"], columns["pos"], None, origin))
    return loci


def _part_of_place(word: str) -> str:
    """One name for all the spellings of each part."""
    if word.startswith("pos"):
        return "pos"
    if word.endswith(("start", "end")):
        return word.removeprefix("chrom")
    return "chrom"


def passing_rows(table: InputTable) -> Body:
    """The rows, less those that Pore-C's ``pass_filter`` rejects."""
    names = plain_names(table)
    if "passfilter" not in names:
        return table.body
    texts, _, codes = table.body.column(names.index("passfilter")).factorise()
    passed = np.array([text.lower() in ("true", "1") for text in texts], bool)[codes]
    note("ignored", f"{(~passed).sum():,} rows that fail pass_filter are left out")
    return table.body.rows(passed)


def binned_columns(table: InputTable, size: int | None) -> Records:
    """A record for each row, with the bin of each place that is mapped. With no size, the places are bins already."""
    body = table.body
    loci = loci_of(table)
    if not loci:
        raise InputError("bad-option", option("layout", "places") + " needs columns named like chrom and start")
    may_be_bins = len(loci) > 1 and all(locus.end is not None for locus in loci)
    if size is None and not may_be_bins:
        raise needs_bins()
    code_of_chrom: dict[str, int] = {}
    chrom_codes, positions = np.empty((2, len(body), len(loci)), np.int64)
    for slot, locus in enumerate(loci):
        chrom_codes[:, slot] = _chrom_codes(body, locus, code_of_chrom)
        is_mapped = chrom_codes[:, slot] >= 0
        mapped_rows = body if is_mapped.all() else body.rows(is_mapped)
        positions[is_mapped, slot] = _positions(mapped_rows, locus, are_bins=size is None)
    is_mapped = chrom_codes >= 0
    binning = f"in bins of {size:,}" if size else "which are bins already"
    note("columns", f"read as places on a genome, {binning}; {(~is_mapped).sum():,} are not mapped")
    places = Records(chrom_codes.ravel(), np.arange(len(body) + 1) * len(loci)).only(is_mapped.ravel())
    labels, members = _bins(list(code_of_chrom), places.members, positions[is_mapped], size or 1)
    return Records(members, places.bounds, labels)


def _chrom_codes(body: Body, locus: Locus, code_of_chrom: dict[str, int]) -> Array:
    """The code of each row's chromosome, or -1 if it is not mapped. A new chromosome is added to the dict."""
    texts, _, codes = body.column(locus.chrom).factorise()
    code_of_text = [-1 if text in _UNMAPPED else code_of_chrom.setdefault(text, len(code_of_chrom)) for text in texts]
    return np.array(code_of_text, np.int64)[codes]


def _positions(body: Body, locus: Locus, *, are_bins: bool) -> Array:
    """Each row's position from 0: the middle of an interval, or the start of a bin."""
    positions = values.whole_column(body, locus.start, "a position")
    if locus.end is not None and not are_bins:
        positions = (positions + values.whole_column(body, locus.end, "a position")) // 2
    return np.maximum(positions - locus.origin, 0)


def rebinned(records: Records, size: int, place: Callable[[int], str] = edge_place) -> Records:
    """``binned_labels``, with each bin once in an edge."""
    binned = replace(binned_labels(records, size, place), declared=False)
    return without_repeated_vertices(binned, None)


def binned_labels(records: Records, size: int, place: Callable[[int], str]) -> Records:
    """Records whose labels are places, with each place put into its bin."""
    used_members, codes = rank_values(records.members)
    texts = list(map(str, look_up(records.labels, used_members).tolist()))
    code_of_chrom: dict[str, int] = {}
    chrom_codes = []
    middles = []
    for code, text in enumerate(texts):
        match = LOCUS.fullmatch(text)
        if match is None:
            record = records.record_of((codes == code).argmax())
            cause = f"{place(record)} has {text[:40]!r}"
            raise InputError("bad-label", cause, "{bin_size} needs places such as chr1:100")
        chrom, start, end = match.groups()
        chrom_codes.append(code_of_chrom.setdefault(chrom, len(code_of_chrom)))
        middles.append((int(start) + int(end or start)) // 2)
    labels, bin_codes = _bins(list(code_of_chrom), np.array(chrom_codes, np.int64), np.array(middles, np.int64), size)
    return replace(records, members=bin_codes[codes], labels=labels)


def _bins(chroms: list[str], chrom_codes: Array, positions: Array, size: int) -> tuple[Array, Array]:
    """The labels ``chrom:start`` of the bins that hold some place, and each place's index among them."""
    size = min(size, 2**62)  # so that it fits an int64; no position comes near that
    bin_numbers, bin_ranks = rank_values(positions // size)
    keys, members = rank_values(bin_ranks * len(chroms) + chrom_codes)  # one integer for a bin and its chromosome
    rank_of_key, chrom_of_key = np.divmod(keys, max(len(chroms), 1))
    starts = bin_numbers[rank_of_key] * size
    names = [f"{chroms[chrom]}:{start}" for chrom, start in zip(chrom_of_key.tolist(), starts.tolist(), strict=True)]
    labels, order = in_order(label_array(names))
    return labels, order[members]
