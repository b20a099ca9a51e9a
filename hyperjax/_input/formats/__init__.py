"""The registry of formats. Each has a file, which turns its bytes into records, and a line here."""

import os
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..._data import Records
from ..options import Options
from . import edges, hgf, hmetis, json, konect, matlab, matrix_market, metis, named_sets, numpy, pairs, parquet, patoh
from .workbooks import read_workbook

_TABLE = "header columns edge vertex weight time rows members separator padding bin_size dayfirst by"
TABLE_OPTIONS = _TABLE.split()


class Format(NamedTuple):
    """``options`` names those that the reader heeds, beside the ones about text."""

    read: Callable[[bytes, Options], Records]
    suffixes: str = ""
    start: re.Pattern[bytes] | None = None  # how its content begins
    options: str = ""
    binary: bool = False


_JSON = "weight time dayfirst"
REGISTRY = {
    "edges": Format(edges.read_edges, options=_TABLE),
    "hmetis": Format(hmetis.read_hmetis, ".hgr"),
    "json": Format(
        json.read_json, ".json .hif .jsonl .ndjson", re.compile(rb'\s*(\{\s*("[^"\n]*"\s*:|\})|\[\s*[\[{])'), _TABLE
    ),
    "hif": Format(partial(json.read_json, format="hif"), options=_JSON),
    "xgi": Format(partial(json.read_json, format="xgi"), options=_JSON),
    "mtx": Format(matrix_market.read_matrix_market, ".mtx", re.compile(rb"(?i)\s*%%MatrixMarket"), "rows"),
    "npy": Format(numpy.read_npy, ".npy", re.compile(rb"\x93NUMPY"), "rows padding", True),
    "npz": Format(numpy.read_npz, ".npz", None, "rows padding", True),
    "mat": Format(matlab.read_mat, ".mat", re.compile(rb"MATLAB [0-9.]+ MAT-file"), "rows", True),
    "parquet": Format(
        parquet.read_parquet, ".parquet .pq .arrow .feather", re.compile(rb"PAR1\x15|ARROW1\0"), _TABLE, True
    ),
    "excel": Format(
        read_workbook, ".xlsx .xlsm .xlsb .xls .ods", re.compile(rb"\xd0\xcf\x11\xe0"), f"{_TABLE} sheet", True
    ),
    "gmt": Format(named_sets.read_gmt, ".gmt", named_sets.GMT_START),
    "konect": Format(konect.read_konect, "", konect.BANNER, "weight time rows"),
    "metis": Format(metis.read_metis, ".graph .metis"),
    "patoh": Format(patoh.read_patoh, ".patoh .u"),
    "hgf": Format(hgf.read_hgf, ".hgf", hgf.START),
    "pairs": Format(pairs.read_pairs, ".pairs", re.compile(rb"## pairs format"), "bin_size weight by"),
    "sprite": Format(named_sets.read_sprite, ".clusters", named_sets.SPRITE_START, "bin_size"),
}
FORMATS = (*REGISTRY, "nverts")
_BY_SUFFIX = {suffix: name for name, format in REGISTRY.items() for suffix in format.suffixes.split()}
_START_BYTES = 2**16


def by_name(name: str) -> str | None:
    """The format that a file's name suggests."""
    return _BY_SUFFIX.get(os.path.splitext(name.lower())[1])


def by_content(data: bytes, binary: bool) -> str | None:
    """The binary format, or the text format, that begins as the data does."""
    found = (
        name
        for name, own in REGISTRY.items()
        if own.binary == binary and own.start and own.start.match(data, 0, _START_BYTES)
    )
    return next(found, None)


def require_applicable(options: Options, format: str, heeded: str) -> None:
    """An option that a reader would pass over could leave the user with a result that they did not ask for."""
    for option in [*TABLE_OPTIONS, "sheet"]:
        value = getattr(options, option)
        if option not in heeded.split() and value is not None and (value is not False or option == "weight"):
            raise ValueError(f"{option}= does not apply to the format {format!r}")
