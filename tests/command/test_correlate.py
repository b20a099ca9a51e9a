import numpy as np
import pytest

import hyperjax as hj

ROWS = [[1, 2, 5], [3, 6.5, 1], [2, 4, 4], [0, 0.5, 4]]


def table(prefixes=("",) * 4, separator=","):
    return "".join(prefix + separator.join(map(str, row)) + "\n" for prefix, row in zip(prefixes, ROWS, strict=True))


@pytest.mark.parametrize(
    ("text", "edge"),
    [
        (table(), (0, 1)),
        ("a,b,c,Time\n" + table().replace("\n", ",7\n"), ("a", "b")),
        (table(["0.1,", "0.2,", "0.3,", "0.4,"]), (0, 1)),
        ("A title\na,b,c\n" + table(), ("a", "b")),
        (" ,a,b,c\nTime,ok,ok,ok\n" + table(["0,", "1,", "2,", "3,"]), ("a", "b")),
        ("day;a;b;c\n" + table(["mo;", "tu;", "we;", "th;"], ";").replace(".", ","), ("a", "b")),
    ],
)
def test_signals(cli, file, tmp_path, text, edge):
    cli("correlate", file(text), "-k", 2, "-o", tmp_path / "out.json")
    records = hj.read(tmp_path / "out.json")
    assert (list(records), len(records.labels)) == ([edge], 3)


def test_contacts_as_a_matrix_or_as_triples(cli, file, tmp_path, rng):
    counts = np.triu(rng.integers(1, 99, (6, 6)))
    matrix = counts + np.triu(counts, 1).T
    expected = np.argwhere(np.triu(np.corrcoef(np.log1p(matrix)) > 0.1, 1)).tolist()
    for rows in (matrix, [(i, j, counts[i, j]) for i, j in np.argwhere(counts)]):
        path = file("".join(",".join(map(str, row)) + "\n" for row in rows))
        result = cli("correlate", path, "-k", 2, "--threshold", 0.1, "-o", tmp_path / "out.txt", "--overwrite")
        assert "contact matrix" in result.stderr
        assert list(map(list, hj.read(tmp_path / "out.txt"))) == expected


@pytest.mark.parametrize(
    ("text", "arguments", "said"),
    [
        (table() + "1,,2\n", [], "--missing drop"),
        (table() + "1,2\n", [], "line 5 has 2 cells"),
        (table() + "1,x,2\n", [], "line 5 has 'x'"),
        (table(), ["--samples", "0:9"], "within the 4 rows"),
        ("a,b\n", [], "no row of numbers"),
    ],
)
def test_bad_tables(cli, file, tmp_path, text, arguments, said):
    assert said in cli("correlate", file(text), "-o", tmp_path / "out.txt", *arguments, status=1).stderr
    assert not (tmp_path / "out.txt").exists()
