"""Find the groups of a table that cannot be read, so that the others still are."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, bounds_of, in_order_of_appearance, stable_order
from ..._support.diagnostics import Remark, collected_remarks, issue, remark_of

_HOPELESS = 1000  # so many bad groups, with hardly a good one among them, show that the fault is the whole file's


def without_bad_groups(
    body: Any, keys: Callable[[], tuple[Array | None, Array]], convert: Callable[[Any], Records]
) -> Records:
    """``convert(body)``. If that fails, halving finds the groups at fault, and each is reported and left out."""
    try:
        with collected_remarks() as remarks:
            records = convert(body)
    except ValueError as error:
        failure = error
    else:
        for remark in remarks:
            issue(remark)
        return records

    names, codes = keys()
    firsts, groups = in_order_of_appearance(codes)
    if not len(firsts):  # the fault is in no group
        raise failure
    order, bounds = stable_order(groups, len(firsts)), bounds_of(np.bincount(groups))
    faults, pending = dict[int, Remark](), [(0, len(firsts))]
    while pending:
        first, stop = pending.pop()
        try:
            with collected_remarks():
                convert(body.rows(np.sort(order[bounds[first] : bounds[stop]])))
        except ValueError as error:
            if stop - first > 1:
                pending += [((first + stop) // 2, stop), (first, (first + stop) // 2)]
                continue
            faults[first] = remark_of(error)
            if len(faults) >= max(_HOPELESS, 0.9 * first):
                raise failure from None
    for group, fault in faults.items():
        code = codes[firsts[group : group + 1]]
        issue(fault.at(f"group {(code if names is None else names[code]).tolist()[0]!r}"))
    return convert(body.rows(~np.isin(groups, list(faults))))
