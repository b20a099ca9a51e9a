"""Generated input against the values that each release gave for it. ``generated.py`` records those."""

import json

import pytest

from tests.input.generated import COUNT, case, outcome
from tests.processes import ROOT

FIRST, SECOND, THIRD = (
    json.loads((ROOT / "tests/released" / name / "values.json").read_text())
    for name in ("bdaa94c", "5ee0daf", "80e3ad8")
)


def same(a, b):
    return a is not None and b is not None and abs(a - b) < 1e-10


@pytest.mark.parametrize("start", range(0, COUNT, 100))
def test_each_difference_follows_the_rule(start):
    for seed in range(start, start + 100):
        own, first, second = case(seed), FIRST[seed], SECOND[seed]
        now, warned = outcome(own)
        assert THIRD[seed] is None or same(now, THIRD[seed]), (seed, own)
        if first is None and second is None:
            continue
        if first is None or same(first, second):
            assert same(now, second), (seed, own)
            continue
        # The releases differ: the first took three labels, and the second two and a weight or a time.
        is_named = "weight" in (own.names or ())
        has_fraction = isinstance(own.triples[0][2], float)
        asks_for_three = own.options.get("k") == 3 or (not is_named and "weights" in own.options)
        if second is None or asks_for_three or (has_fraction and "vertices" in own.options):
            assert same(now, first) or (now is None and second is None and is_named), (seed, own)
        else:
            is_corrected = is_named or has_fraction  # the first release took a weight for a vertex
            assert same(now, second) and (warned or is_corrected or own.options.get("k") == 2), (seed, own)
