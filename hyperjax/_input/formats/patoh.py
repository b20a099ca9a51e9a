"""PaToH: a header ``base cells nets pins [scheme [constraints]]``, one net a line, and then any cell weights."""

from ..._data import Records
from ..._support.diagnostics import note
from ..options import Options
from .netlists import NET_WEIGHTS, header_and_body, misfit, nets

_LAST_SCHEME = 3
_HEADER = "the PaToH header 'base cells nets pins [scheme [constraints]]', with a base of 0 or 1"


def read_patoh(text: bytes, options: Options) -> Records:
    """The records of a PaToH file. Schemes 2 and 3 have net weights; 1 and 3 have cell weights."""
    header, cells = header_and_body(text, options, _HEADER, range(4, 7))
    base, n, m, pins, scheme, constraints = [*header, *(0, 1)[len(header) - 4 :]]
    if base > 1 or scheme > _LAST_SCHEME:
        raise misfit(cells, f"{cells.place(0)} is not {_HEADER}")
    body, tail = cells.rows(slice(1, min(m + 1, len(cells)))), cells.rows(slice(min(m + 1, len(cells)), None))
    found = len(body.starts) - len(body) * (scheme >= NET_WEIGHTS)
    if (len(body), found, len(tail.starts)) != (m, pins, n * constraints * (scheme % 2)):
        raise misfit(
            cells,
            f"{cells.place(0)} declares {m:,} nets, {pins:,} pins and {n * constraints * (scheme % 2):,} cell weights, "
            f"but the file has {len(body):,}, {found:,} and {len(tail.starts):,}",
        )
    if scheme % 2:
        note("ignored", "cell weights are no part of this entropy, and are ignored")
    return nets(body, weighted=scheme >= NET_WEIGHTS, labels=range(base, base + n), rule="the ids", options=options)
