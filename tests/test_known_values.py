"""The shared expected values follow from the dense definition."""

import numpy as np
import pytest

from tests import known_values
from tests.reference import dense_entropy


@pytest.mark.parametrize(
    ("edges", "weights", "value"),
    [
        ([[0, 1, 2], [1, 2, 3]], [1, 1], known_values.TWO_TRIPLES),
        ([[0, 1, 2], [1, 2, 3]], [5, 1], known_values.TWO_TRIPLES_WEIGHTED),
        ([[0, 1], [1, 2]], [1, 1], known_values.TWO_PAIRS),
        ([[0, 1], [1, 2]], [5, 1], known_values.TWO_PAIRS_WEIGHTED),
        ([[0, 1], [1, 2], [2, 3]], [1, 1, 1], known_values.THREE_PAIRS),
    ],
)
def test_against_the_definition(edges, weights, value):
    assert dense_entropy(np.array(edges), np.array(weights, float)) == pytest.approx(value, abs=1e-14)
