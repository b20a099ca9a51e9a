import numpy as np
import pandas as pd
import pytest

import hyperjax as hj
from tests.known_values import TWO_TRIPLES

TEXT = "date,v1,v2,v3\n2024-01-01,1,2,3\n2024-01-03,1,2,3\n2024-01-03,2,3,4\n2024-01-03,1,2,\n"


def test_columns_are_the_commands_rows(cli, file):
    path = file(TEXT, "a.csv")
    frame = pd.DataFrame(hj.entropy_table(path, resistance=True))
    rows = pd.DataFrame(cli("entropy", path, "--json", "--resistance").rows)
    assert frame.to_dict("records") == rows.drop(columns="schema").to_dict("records")
    assert frame["entropy"].tolist() == pytest.approx([0, TWO_TRIPLES])


def test_windows_sizes_and_methods(file):
    records = hj.read(file(TEXT, "a.csv"))
    table = hj.entropy_table(records, 3, window="1d")
    assert table["start"].astype("datetime64[D]").astype(str).tolist() == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert table["entropy"] == pytest.approx([np.log(3), 0, TWO_TRIPLES])
    assert hj.entropy_table(records, [3, 2], "svd")["method"].tolist() == ["svd", "svd"]


@pytest.mark.parametrize(
    ("options", "said"),
    [({"k": 1}, "k must"), ({"k": 7}, "the sizes are 2"), ({"method": "x"}, "method"), ({"step": 1}, "need window=")],
)
def test_bad_options(options, said):
    with pytest.raises(ValueError, match=said):
        hj.entropy_table([(1, 2)], **options)
