"""Places on a genome. With ``bin_size``, each becomes the vertex ``chrom:start of its bin``."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._data import Records, in_order, label_array, look_up
from ..._support.arrays import Array, rank_values
from ..._support.diagnostics import note
from ..options import Options
from . import values
from .cells import Cells
from .frame import Frame
from .header import role_of

NEEDS_BINS = (
    "these are places on a genome, and nearly each would be a vertex of its own; give bin_size=, such as 100000"
)
LOCUS = re.compile(r"(?:\w+\[[^\]]*\]_)?([^\s:]+):([0-9]{1,15})(?:-([0-9]{1,15}))?")
"""``chr1:100``, ``chr1:100-200``, or as SPRITE has it ``DPM[+]_chr1:100-200``."""

_NAME = re.compile(
    r"(?:align|fragment)?([12]?)(chr|chrom|chromosome|seqnames?|(?:chrom)?start|(?:chrom)?end|pos|position)([12ab]?)"
)
_READ = re.compile(r"(read|concatemer|cluster|barcode|molecule|walk)(name|id|idx|index)?|qname|name")
_UNMAPPED = ("!", "*", ".", "")


class Locus(NamedTuple):
    """Column positions. An interval counts at its middle."""

    chrom: int
    start: int
    end: int | None
    origin: int = 0  # the first position of a chromosome


def find_loci(
    names: list[str] | None, body: Cells | Frame, options: Options
) -> tuple[Cells | Frame, list[Locus], Options]:
    """The rows that count, the places in each, and options that name the read; no places for another table."""
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in names or []]
    found: dict[str, dict[str, int]] = {}
    for position, match in enumerate(map(_NAME.fullmatch, plain)):
        if match:
            part = "pos" if match[2][0] == "p" else next(filter(match[2].endswith, ("end", "start")), "chrom")
            found.setdefault(match[1] + match[3], {}).setdefault(part, position)
    loci = [
        Locus(own["chrom"], own["start"], own.get("end"))
        if "start" in own
        else Locus(own["chrom"], own["pos"], None, len(found) > 1)
        for own in found.values()
        if "chrom" in own and own.keys() & {"start", "pos"}
    ]
    keys = [position for position, name in enumerate(plain) if _READ.fullmatch(name) or role_of(name) == "edge"]
    has_vertices = any(role_of(name) in ("vertex", "slot") for name in plain) and options.bin_size is None
    if not loci or options.chooses_vertices() or has_vertices:
        return body, [], options
    if options.bin_size is None:
        raise ValueError(NEEDS_BINS)
    if len(loci) > 1:
        options = options._replace(columns=[locus.chrom for locus in loci])
    elif options.edge is None and not keys:
        raise ValueError("no column names the read that a place belongs to; give edge=")
    else:
        options = options._replace(edge=keys[0] if options.edge is None else options.edge, vertex=loci[0].chrom)
    if "passfilter" in plain:
        texts, _, codes = body.column(plain.index("passfilter")).factorise()
        passed = np.array([text.lower() in ("true", "1") for text in texts], bool)[codes]
        note(f"{(~passed).sum():,} rows that fail pass_filter are left out")
        body = body.rows(passed)
    return body, loci, options


def binned_columns(body: Cells | Frame, loci: list[Locus], options: Options) -> Records:
    """A record for each row, with the bin of each of its places that is mapped."""
    assert options.bin_size is not None
    chroms: dict[str, int] = {}
    codes, starts = np.empty((2, len(body), len(loci)), np.int64)
    for slot, locus in enumerate(loci):
        texts, _, own = body.column(locus.chrom).factorise()
        codes[:, slot] = np.array(
            [-1 if t in _UNMAPPED else chroms.setdefault(t, len(chroms)) for t in texts], np.int64
        )[own]
        mapped = codes[:, slot] >= 0
        rows = body if mapped.all() else body.rows(mapped)
        ends = [
            values.whole_column(rows, p, "a position")
            for p in (locus.start, locus.start if locus.end is None else locus.end)
        ]
        starts[mapped, slot] = np.maximum((ends[0] + ends[1]) // 2 - locus.origin, 0)
    note(f"read as places on a genome, in bins of {options.bin_size:,}; {(codes < 0).sum():,} are not mapped")
    records = Records(codes.ravel(), np.arange(len(body) + 1) * len(loci)).only(codes.ravel() >= 0)
    labels, members = _bins(list(chroms), records.members, starts[codes >= 0], options.bin_size)
    return Records(members, records.bounds, labels)


def binned_labels(records: Records, size: int, place: Callable[[int], str]) -> Records:
    """Records whose labels are places, with each place put into its bin."""
    used, members = rank_values(records.members)
    texts = list(map(str, look_up(records.labels, used).tolist()))
    matches = list(map(LOCUS.fullmatch, texts))
    if None in matches:
        where = place(records.record_of((members == matches.index(None)).argmax()))
        raise ValueError(
            f"{where} has {texts[matches.index(None)][:40]!r}, but bin_size= needs places such as chr1:100"
        )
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
