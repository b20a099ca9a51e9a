"""One named set a line: GMT's gene sets, and SPRITE's clusters."""

import re

import numpy as np

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths, segment_ids
from ..._support.diagnostics import malformed, warn
from ..options import Options
from ..table import genomics, labels
from ..table.cells import WHITESPACE, Cells
from ..table.text import cut
from .netlists import OtherFormatError

SPRITE_START = re.compile(
    rb"[^\s:#]+(?:[ \t](?:\w+\[[^\]\n]*\]_)?(?:chr\w+|[0-9XY]{1,2}):[0-9]{3,}(?:-[0-9]+)?)+\s*?\n"
)
_GENE_WEIGHT = re.compile(rb"(?m)(^[^\t\n]+)|(?<=\w),[0-9]*\.?[0-9]+(?=[\t\n])")  # the group passes over a set's name


def read_gmt(text: bytes, options: Options) -> Records:
    """A name, a description, and then the genes, with tabs between them."""
    if options.delimiter in (None, "\t", "tab"):
        # A description is free text, in which a quote opens nothing.
        text = re.sub(rb"(?m)^([^\t\n]*\t)[^\t\n]*", rb"\1", text)
        if b"," in text and len(plain := _GENE_WEIGHT.sub(rb"\1", text)) < len(text):
            warn(
                "ignored",
                "a number after a gene and a comma is read as an incidence weight, which is no part of this entropy",
            )
            text = plain
    cells = cut(text, options.delimiter or "\t", options.comments or "").cells
    if len(cells) and lengths(cells.bounds).min() <= 1:
        place = cells.place(int(lengths(cells.bounds).argmin()))
        raise malformed(
            f"{place} has no tab, but GMT has a name, a description and genes between tabs", "see {delimiter}"
        )
    return without_repeated_vertices(_members(cells, 2), cells.place)


def read_sprite(text: bytes, options: Options) -> Records:
    """A barcode, and then the places of its reads."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    if len(cells) and (genomics.LOCUS.fullmatch(cells.row(0)[0]) or not genomics.LOCUS.fullmatch(cells.row(0)[-1])):
        raise OtherFormatError("malformed", f"{cells.place(0)} is not a barcode followed by places such as chr1:100")
    if options.bin_size is None:
        raise genomics.needs_bins()
    return genomics.rebinned(_members(cells, 1), options.bin_size, cells.place)


def _members(cells: Cells, skipped: int) -> Records:
    place = np.arange(len(cells.starts)) - cells.bounds[segment_ids(cells.bounds)]
    return labels.as_spelled(cells.only((place >= skipped) & cells.filled))
