"""PaToH: a header ``base cells nets pins [scheme [constraints]]``, one net a line, and then any cell weights."""

from ..._data import Records
from ..._support.diagnostics import note
from ..options import Options
from .netlists import NET_WEIGHTS, header_and_body, misfit, nets, with_defaults

_HEADER = "the PaToH header 'base cells nets pins [scheme [constraints]]', with a base of 0 or 1"


def read_patoh(text: bytes, options: Options) -> Records:
    """The records of a PaToH file. Schemes 2 and 3 have net weights; 1 and 3 have cell weights.

    PaToH calls a vertex a cell, an edge a net, and a membership a pin.
    """
    header, cells = header_and_body(text, options, _HEADER, range(4, 7))
    base, vertex_count, net_count, pin_count, scheme, constraints = with_defaults(header, 4, (0, 1))
    if base > 1 or scheme > 3:
        raise misfit(cells, f"{cells.place(0)} is not {_HEADER}")
    has_net_weights = scheme >= NET_WEIGHTS
    has_cell_weights = scheme in (1, 3)
    weight_count = vertex_count * constraints if has_cell_weights else 0

    nets_end = min(net_count + 1, len(cells))
    body = cells.rows(slice(1, nets_end))
    listed_weights = len(cells.rows(slice(nets_end, None)).starts)
    listed_pins = len(body.starts)
    if has_net_weights:
        listed_pins -= len(body)
    if (len(body), listed_pins, listed_weights) != (net_count, pin_count, weight_count):
        raise misfit(
            cells,
            f"{cells.place(0)} declares {net_count:,} nets, {pin_count:,} pins and {weight_count:,} cell weights, "
            f"but the file has {len(body):,}, {listed_pins:,} and {listed_weights:,}",
        )
    if has_cell_weights:
        note("ignored", "cell weights are no part of this entropy, and are ignored")
    labels = range(base, base + vertex_count)
    return nets(body, weighted=has_net_weights, labels=labels, ids_name="the ids", options=options)
