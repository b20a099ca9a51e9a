"""One named set a line: GMT's gene sets, and SPRITE's clusters."""

import re

from ..._data import Records, without_repeated_vertices
from ..._support.arrays import lengths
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
        # A description is free text, in which a quote opens nothing. So it is blanked before the cells are cut.
        text = re.sub(rb"(?m)^([^\t\n]*\t)[^\t\n]*", rb"\1", text)
        text = _without_gene_weights(text)
    cells = cut(text, options.delimiter or "\t", options.comments or "").cells
    counts = lengths(cells.bounds)
    if (counts <= 1).any():
        place = cells.place(int(counts.argmin()))
        cause = f"{place} has no tab, but GMT has a name, a description and genes between tabs"
        raise malformed(cause, "see {delimiter}")
    return without_repeated_vertices(_members(cells, first_column=2), cells.place)


def _without_gene_weights(text: bytes) -> bytes:
    """Some collections write ``TP53,0.8`` for a gene and its weight in the set."""
    if b"," not in text:
        return text
    plain_text = _GENE_WEIGHT.sub(rb"\1", text)
    if len(plain_text) < len(text):
        cause = "a number after a gene and a comma is read as an incidence weight, which is no part of this entropy"
        warn("ignored", cause)
    return plain_text


def read_sprite(text: bytes, options: Options) -> Records:
    """A barcode, and then the places of its reads."""
    cells = cut(text, options.delimiter or WHITESPACE, options.comments).cells
    if len(cells):
        first_row = cells.row(0)
        if genomics.LOCUS.fullmatch(first_row[0]) or not genomics.LOCUS.fullmatch(first_row[-1]):
            cause = f"{cells.place(0)} is not a barcode followed by places such as chr1:100"
            raise OtherFormatError("malformed", cause)
    if options.bin_size is None:
        raise genomics.needs_bins()
    return genomics.rebinned(_members(cells, first_column=1), options.bin_size, cells.place)


def _members(cells: Cells, first_column: int) -> Records:
    """A record for each row, of its cells from this column on."""
    is_member = (cells.column_of_each_cell() >= first_column) & cells.filled
    return labels.as_spelled(cells.only(is_member))
