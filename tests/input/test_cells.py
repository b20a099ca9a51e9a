"""The native splitter against Python's csv module, and the short way for small files against the long one."""

import io
import warnings

import pytest

import hyperjax as hj
from hyperjax._input.infer import usual
from hyperjax._input.table import cells
from hyperjax_kernels import _native

pytestmark = pytest.mark.skipif(bool(_native.LOAD_ERROR), reason="the native kernels were not built")
PIECES = ["a", "é", "7", " ", ",", ",", "\n", '"x"', '"y, z"', '"p""q"', '" \nr "', '""', '"']


def rows_of(split, text, delimiter):
    try:
        found = split(text, delimiter)
    except hj.InputError:
        return None
    return list(found.lines), found.head(len(found))


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_the_native_splitter_agrees_with_the_csv_module(rng, delimiter):
    natively = 0
    for _ in range(2000):
        text = "".join(rng.choice(PIECES, rng.integers(9))).replace(",", delimiter) + "\n"
        # Python's way drops blanks after a quote even inside a cell.
        if _native.cpu.split_cells(text.encode(), 0, delimiter) is not None and '"" ' not in text:
            natively += 1
            expected = rows_of(cells._split_in_python, text, delimiter)
            assert rows_of(cells.split, text.encode(), delimiter) == expected, text
    assert natively > 1000


def outcome(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            schema, records = hj.inspect(source()), hj.read(source())
        except hj.InputError as error:
            return error.code
    return str(schema), list(records), str(records.weights), str(records.times), [own.message.code for own in caught]


def test_a_small_file_means_what_its_text_does(rng, file):
    headers = [None, None, "v1 v2 v3", "u v w", "edge node", "a b", "time source target", "x y score", "id v1 v2"]
    usual._kind.cache_clear()
    for _ in range(150):
        header, delimiter = headers[rng.integers(len(headers))], " ,\t;"[rng.integers(4)]
        width = len(header.split()) if header and rng.random() < 0.9 else rng.integers(2, 6)
        rows = rng.integers(0, rng.choice([2, 5, 50]), (rng.integers(1, 12), width)).astype(str).tolist()
        text = "".join(delimiter.join(row) + "\n" for row in ([header.split()] if header else []) + rows)
        assert outcome(lambda text=text: file(text)) == outcome(lambda text=text: io.StringIO(text)), text
    assert usual._kind.cache_info().hits > 25
