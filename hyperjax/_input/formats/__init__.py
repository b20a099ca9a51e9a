"""The registry of formats. Each has a file, which follows its definition as far as that goes, and a line here."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..options import Options
from ..table.text import open_text
from . import (
    collections,
    contacts,
    hgf,
    hif,
    hmetis,
    json,
    konect,
    links,
    matlab,
    matrix_market,
    metis,
    named_sets,
    node_link,
    numpy,
    parquet,
    patoh,
    workbooks,
)

# The names of the options that a table heeds, and then those that edges with attributes and lists of contacts do.
TABLE = (
    "header names skip footer index layout columns edge vertex weight time rows row_names members separator brackets "
    "labels separate_ids padding bin_size dayfirst by"
)
ATTRIBUTES = "weight time dayfirst"
_CONTACTS = "bin_size weight by layout footer labels brackets"


class Format(NamedTuple):
    """``read`` gives records; or a sheet, a table, a matrix or Python values, whose meaning is still to be inferred."""

    read: Callable[[Any, Options], Any]
    suffixes: str = ""  # with spaces between them, as the names in ``options`` have
    start: re.Pattern[bytes] | None = None  # how its content begins
    options: str = ""  # those that it heeds, beside the ones about text
    binary: bool = False


_JSON_START = re.compile(rb'\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*[\[{])')
_NETWORKX_START = re.compile(rb"\s*(?:#.*\n\s*)*" + links.NETWORKX_LINE.pattern.removeprefix(b"(?m)^"), re.MULTILINE)
REGISTRY = {
    "edges": Format(open_text, options=TABLE),
    "hmetis": Format(hmetis.read_hmetis, ".hgr"),
    "json": Format(lambda document, _: document, ".json .hif .jsonl .ndjson", _JSON_START, TABLE),
    "hif": Format(hif.read_hif, options=ATTRIBUTES),
    "xgi": Format(json.read_xgi, options=ATTRIBUTES),
    "hypergraphx": Format(json.read_hypergraphx, options=ATTRIBUTES),
    "node-link": Format(node_link.read_node_link, options=ATTRIBUTES),
    "mtx": Format(matrix_market.read_matrix_market, ".mtx", re.compile(rb"(?i)\s*%%MatrixMarket"), "rows"),
    "npy": Format(numpy.read_npy, ".npy", re.compile(rb"\x93NUMPY"), TABLE, binary=True),
    "npz": Format(numpy.read_npz, ".npz", None, TABLE, binary=True),
    "mat": Format(matlab.read_mat, ".mat", re.compile(rb"MATLAB [0-9.]+ MAT-file"), "rows", binary=True),
    "parquet": Format(
        parquet.read_parquet,
        ".parquet .pq .arrow .arrows .feather",
        re.compile(rb"PAR1\x15|ARROW1\0|\xff{4}"),
        TABLE,
        binary=True,
    ),
    "excel": Format(
        workbooks.read_sheet_of,
        ".xlsx .xlsm .xlsb .xls .ods",
        re.compile(rb"\xd0\xcf\x11\xe0"),
        f"{TABLE} sheet",
        binary=True,
    ),
    "gmt": Format(named_sets.read_gmt, ".gmt"),
    "konect": Format(konect.read_konect, "", konect.BANNER, "weight time rows"),
    "metis": Format(metis.read_metis, ".graph .metis"),
    "patoh": Format(patoh.read_patoh, ".patoh .u"),
    "hgf": Format(hgf.read_hgf, ".hgf", hgf.START),
    "pairs": Format(contacts.read_pairs, ".pairs", re.compile(rb"## pairs format"), _CONTACTS),
    "bg2": Format(contacts.read_bg2, ".bg2", contacts.BG2_START, _CONTACTS),
    "coo": Format(contacts.read_coo, ".coo", options="weight"),
    "sprite": Format(named_sets.read_sprite, ".clusters", named_sets.SPRITE_START, "bin_size"),
    "networkx": Format(links.read_networkx, "", _NETWORKX_START, ATTRIBUTES),
    "nverts": Format(collections.read_simplices, options="dayfirst"),
    "tu": Format(collections.read_tu),
}
FORMATS = tuple(REGISTRY)
