"""Seeded lists, frames and files. Run under a release, this prints what that release makes of each."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hyperjax as hj

COUNT = 600
HEADERS = ["uvw", "hrt", "abc", ["v1", "v2", "v3"], ["source", "target", "weight"], ["gene1", "gene2", "gene3"], None]


class Case(NamedTuple):
    source: Any  # a string is the text of a file
    options: dict
    triples: list  # the rows, as edges of three labels
    names: Any


def case(seed):
    rng = np.random.default_rng(seed)
    rows = np.unique([np.sort(rng.choice(9, 3, replace=False)) + 1 for _ in range(6)], axis=0)
    rows = rng.permuted(rows, axis=1).tolist()
    spell = [int, int, "n{}x".format][rng.integers(3)]
    rows, names = [[spell(v) for v in row] for row in rows], HEADERS[rng.integers(len(HEADERS))]
    kind = ["list", "floats", "frame", "file"][seed % 4]
    if kind == "floats":
        rows = [[*row[:2], float(rng.integers(3)) + 0.5] for row in rows]
    source = [tuple(row) for row in rows]
    if kind == "frame":
        source = pd.DataFrame(rows, columns=names and list(names))
    elif kind == "file":
        mark = " ,\t;"[rng.integers(4)]
        source = "".join(mark.join(map(str, row)) + "\n" for row in ([names] if names else []) + rows)
    declared = list({v: 0 for row in rows for v in row})
    choices = [{}, {"k": 3}, {"k": 2}, {"weights": rng.integers(1, 5, len(rows)).tolist()}, {"vertices": declared}]
    return Case(
        source, choices[rng.integers(3 if kind == "file" else 5)], rows, names if kind in ("frame", "file") else None
    )


def outcome(own):
    """The entropy, or None for an error; and whether there was a warning."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            source = own.source
            if isinstance(source, str):
                (path := Path(folder) / "input.txt").write_text(source)
                source = hj.read(path)
            return hj.entropy(hj.Hypergraph(source, **own.options)), bool(caught)
        except (ValueError, TypeError):
            return None, bool(caught)


if __name__ == "__main__":
    values = (outcome(case(seed))[0] for seed in range(COUNT))
    print(json.dumps([value and round(value, 12) for value in values]))
