"""Entropies of tiny hypergraphs that many tests spell in some form. test_known_values.py derives each."""

import pytest

TWO_TRIPLES = 1.3357661990219305  # {a, b, c} and {b, c, d}
TWO_TRIPLES_WEIGHTED = 1.2478541658266005  # the same, with weights 5 and 1
TWO_PAIRS = 0.562335144618809  # {a, b} and {b, c}
TWO_PAIRS_WEIGHTED = 0.4039544864181144  # the same, with weights 5 and 1
THREE_PAIRS = 0.9141778554279378  # {a, b}, {b, c} and {c, d}


def near(value):
    return pytest.approx(value, abs=1e-13)
