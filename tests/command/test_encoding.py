import csv
import io
import json
import math

import numpy as np

from hyperjax._command.encoding import csv_lines, json_lines


def columns(rng):
    """Any bits, the edges of each of Python's spellings, and the columns that are not for the native kernels."""
    floats = rng.integers(2**64, size=3000, dtype=np.uint64).view(np.float64)
    powers = 10.0 ** np.arange(-8, 20)
    floats = np.concatenate([floats[np.isfinite(floats)], powers, np.nextafter(powers, 0), rng.random(999), [0, -0.0]])
    count = len(floats)
    return {
        "file": ["100% dée %s"] * count,
        "group": np.array([f'{i % 7}%d, "x"' for i in range(count)], object),
        "k": np.full(count, 3),
        "edges": np.append(rng.integers(-(2**63), 2**63, count - 2), [-(2**63), 0])[::-1],
        "entropy": floats,
        "resistance": np.where(floats > 1, np.inf, 2.0),
        "z": [None if i % 2 else 0.5 * i for i in range(count)],
    }


def rows(given):
    return zip(*(own.tolist() if isinstance(own, np.ndarray) else own for own in given.values()), strict=True)


def test_csv_is_that_of_the_csv_module(each_backend, rng):
    given, expected = columns(rng), io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows(rows(given))
    assert csv_lines(given).splitlines(True) == expected.getvalue().splitlines(True)


def test_json_is_that_of_the_json_module(each_backend, rng):
    given = columns(rng)
    expected = [{k: "inf" if v == math.inf else v for k, v in zip(given, row, strict=True)} for row in rows(given)]
    assert json_lines(given).splitlines() == list(map(json.dumps, expected))


def test_a_name_that_is_not_unicode_keeps_its_bytes(each_backend):
    assert csv_lines({"file": ["caf\udce9"] * 2, "k": np.array([2, 3])}) == "caf\udce9,2\ncaf\udce9,3\n"
