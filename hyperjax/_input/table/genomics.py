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
from .layout import Body, Table

LOCUS = re.compile(r"(?:\w+\[[^\]]*\]_)?([^\s:]+):([0-9]{1,15})(?:-([0-9]{1,15}))?")
"""``chr1:100``, ``chr1:100-200``, or as SPRITE has it ``DPM[+]_chr1:100-200``."""

_NAME = re.compile(
    r"(?:align|fragment)?([12]?)(chr|chrom|chromosome|seqnames?|(?:chrom)?start|(?:chrom)?end|pos|position)([12ab]?)"
)
_UNMAPPED = ("!", "*", ".", "")


class Locus(NamedTuple):
    """Column positions. An interval counts at its middle."""

    chrom: int
    start: int
    end: int | None
    origin: int = 0  # the first position of a chromosome


def needs_bins() -> InputError:
    """The error for places with no ``bin_size``."""
    cause = "these are places on a genome, and nearly each would be a vertex of its own"
    return InputError("needs-bins", cause, "give {bin_size}, such as 100000")


def plain_names(table: Table) -> list[str]:
    """The names of the columns, in small letters and digits alone."""
    return [re.sub(r"[\W_]", "", name.lower()) for name in table.names or []]


def loci_of(table: Table) -> list[Locus]:
    """The places in each row. The layout ``"places"`` is defined by these names of columns."""
    found: dict[str, dict[str, int]] = {}
    for position, match in enumerate(map(_NAME.fullmatch, plain_names(table))):
        if match:
            part = "pos" if match[2][0] == "p" else next(filter(match[2].endswith, ("end", "start")), "chrom")
            found.setdefault(match[1] + match[3], {}).setdefault(part, position)
    return [
        Locus(own["chrom"], own["start"], own.get("end"))
        if "start" in own
        else Locus(own["chrom"], own["pos"], None, len(found) > 1)
        for own in found.values()
        if "chrom" in own and own.keys() & {"start", "pos"}
    ]


def passing_rows(table: Table) -> Body:
    """The rows, less those that Pore-C's ``pass_filter`` rejects."""
    if "passfilter" not in (names := plain_names(table)):
        return table.body
    texts, _, codes = table.body.column(names.index("passfilter")).factorise()
    passed = np.array([text.lower() in ("true", "1") for text in texts], bool)[codes]
    note("ignored", f"{(~passed).sum():,} rows that fail pass_filter are left out")
    return table.body.rows(passed)


def binned_columns(table: Table, size: int | None) -> Records:
    """A record for each row, with the bin of each place that is mapped. With no size, the places are bins already."""
    body, loci, chroms = table.body, loci_of(table), dict[str, int]()
    if not loci:
        raise InputError("bad-option", option("layout", "places") + " needs columns named like chrom and start")
    if size is None and (len(loci) <= 1 or any(locus.end is None for locus in loci)):
        raise needs_bins()
    codes, starts = np.empty((2, len(body), len(loci)), np.int64)
    for slot, locus in enumerate(loci):
        texts, _, own = body.column(locus.chrom).factorise()
        known = [-1 if text in _UNMAPPED else chroms.setdefault(text, len(chroms)) for text in texts]
        codes[:, slot] = np.array(known, np.int64)[own]
        mapped = codes[:, slot] >= 0
        rows = body if mapped.all() else body.rows(mapped)
        last = locus.start if locus.end is None or size is None else locus.end
        start, end = (values.whole_column(rows, position, "a position") for position in (locus.start, last))
        starts[mapped, slot] = np.maximum((start + end) // 2 - locus.origin, 0)
    bins = f"in bins of {size:,}" if size else "which are bins already"
    note("columns", f"read as places on a genome, {bins}; {(codes < 0).sum():,} are not mapped")
    records = Records(codes.ravel(), np.arange(len(body) + 1) * len(loci)).only(codes.ravel() >= 0)
    labels, members = _bins(list(chroms), records.members, starts[codes >= 0], size or 1)
    return Records(members, records.bounds, labels)


def rebinned(records: Records, size: int, place: Callable[[int], str] = edge_place) -> Records:
    """``binned_labels``, with each bin once in an edge."""
    return without_repeated_vertices(replace(binned_labels(records, size, place), declared=False), None)


def binned_labels(records: Records, size: int, place: Callable[[int], str]) -> Records:
    """Records whose labels are places, with each place put into its bin."""
    used, members = rank_values(records.members)
    texts = list(map(str, look_up(records.labels, used).tolist()))
    matches = list(map(LOCUS.fullmatch, texts))
    if None in matches:
        where = place(records.record_of((members == matches.index(None)).argmax()))
        cause = f"{where} has {texts[matches.index(None)][:40]!r}"
        raise InputError("bad-label", cause, "{bin_size} needs places such as chr1:100")
    chroms: dict[str, int] = {}
    found = [(chroms.setdefault(m[1], len(chroms)), (int(m[2]) + int(m[3] or m[2])) // 2) for m in matches if m]
    own, positions = np.array(found, np.int64).reshape(-1, 2).T
    labels, codes = _bins(list(chroms), own, positions, size)
    return replace(records, members=codes[members], labels=labels)


def _bins(chroms: list[str], codes: Array, positions: Array, size: int) -> tuple[Array, Array]:
    bins, ranks = rank_values(positions // min(size, 2**62))
    keys, members = rank_values(ranks * len(chroms) + codes)
    starts = (bins[keys // max(len(chroms), 1)] * min(size, 2**62)).tolist()
    labels, order = in_order(
        label_array([f"{chroms[key % len(chroms)]}:{start}" for key, start in zip(keys.tolist(), starts, strict=True)])
    )
    return labels, order[members]
