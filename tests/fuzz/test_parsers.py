"""Damaged files give a result, or an error that starts with the file's name."""

import io
import math
import warnings

import pytest

import hyperjax as hj
from tests.input.helpers import BINARY, INPUTS

SCRAPS = [
    *(bytes([byte]) for byte in b'\n\r\t,; "-0.:=#%[{\0\xff'),
    *(b"", b"9" * 12, b"9" * 19, b"9" * 30, b"null", b"nan", b"[]", b"{}", b"e999", b"\n\n", b"-1", b"true"),
]
OPTIONS = [
    *({"header": header} for header in (True, False)),
    *({name: column} for name in ("weight", "time", "members", "by") for column in (0, -1)),
    *({"rows": rows} for rows in ("vertices", "edges", "adjacency")),
    *({"format": name} for name in ("hmetis", "patoh", "metis", "konect", "hgf", "gmt", "pairs", "sprite", "mtx")),
    {"edge": 0, "vertex": 1},
    {"padding": -1},
    {"bin_size": 1000},
]


def damaged(rng, original):
    data = bytearray(original)
    for _ in range(rng.integers(1, 4)):
        at, source = rng.integers(len(data) + 1, size=2)
        new = [rng.bytes(1), SCRAPS[rng.integers(len(SCRAPS))], data[source : source + rng.integers(30)]]
        data[at : at + rng.integers(4)] = new[rng.integers(3)]
    return bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.1 else data)


@pytest.mark.parametrize("name", [*BINARY, *sorted(str(path.relative_to(INPUTS)) for path in INPUTS.rglob("*.*"))])
def test_damage_gives_a_result_or_a_clear_error(rng, name):
    original = BINARY.get(name) or (INPUTS / name).read_bytes()
    for _ in range(300):
        stream = io.BytesIO(data := damaged(rng, original))
        stream.name, options = name, OPTIONS[rng.integers(len(OPTIONS))] if rng.random() < 0.3 else {}
        print(data, options)  # the last line that pytest shows is the find
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                records = hj.read(stream, **options)
            except ValueError as error:
                assert str(error).startswith(f"{name}: ")
                continue
            for _, group in records.groups() if "by" in options else [(None, records)]:
                for h in (group.uniform(k) for k in group.sizes if k > 1):
                    assert 0 <= hj.entropy(h) <= math.log(max(h.n, 1)) + 1e-9
