"""Find the groups of a table that cannot be read, so that the others still are."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._data import Records
from ..._support.arrays import Array, bounds_of, in_order_of_appearance, stable_order
from ..._support.diagnostics import Remark, collected_remarks, issue, remark_of
from .values import decoded_keys

_HOPELESS = 1000  # so many bad groups, with hardly a good one among them, show that the fault is the whole file's


def without_bad_groups(
    body: Any, keys: Callable[[], tuple[Array | None, Array]], convert: Callable[[Any], Records]
) -> Records:
    """``convert(body)``. If that fails, each group at fault is reported and left out.

    ``keys()`` gives the groups as ``keys_of`` does, and is called only then.
    """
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
    first_rows, groups = in_order_of_appearance(codes)
    if not len(first_rows):  # the fault is in no group
        raise failure
    faults = _faults_by_group(body, groups, len(first_rows), convert)
    if faults is None:
        raise failure
    bad_groups = list(faults)
    bad_names = decoded_keys(names, codes[first_rows[bad_groups]]).tolist()
    for name, fault in zip(bad_names, faults.values(), strict=True):
        issue(fault.at(f"group {name!r}"))
    return convert(body.rows(~np.isin(groups, bad_groups)))


def _faults_by_group(
    body: Any, groups: Array, group_count: int, convert: Callable[[Any], Records]
) -> dict[int, Remark] | None:
    """The error of each group that fails, found by halving the ranges that do. None if nearly all groups fail."""
    rows_by_group = stable_order(groups, group_count)
    bounds = bounds_of(np.bincount(groups))
    faults: dict[int, Remark] = {}
    pending = [(0, group_count)]
    while pending:
        first, stop = pending.pop()
        rows = np.sort(rows_by_group[bounds[first] : bounds[stop]])
        try:
            with collected_remarks():
                convert(body.rows(rows))
        except ValueError as error:
            if stop - first > 1:
                middle = (first + stop) // 2
                pending += [(middle, stop), (first, middle)]  # the earlier half is tried next
                continue
            faults[first] = remark_of(error)
            if len(faults) >= max(_HOPELESS, 0.9 * first):
                return None
    return faults
