"""P-values that allow for a family of permutation tests: Westfall and Young's step-down maximum.

Unlike Holm's rule it can reach 1 / (1 + samples), however many tests there are.
"""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .comparisons import TIE
from .permutations import ChangeTest


class FamilyMember(NamedTuple):
    """What the adjustment needs of one test."""

    pvalue: float
    distances: Array  # the observed one, and then those of the permutations
    tie: float  # squared distances this close may differ by rounding alone


def family_member(result: ChangeTest, tie: float) -> FamilyMember:
    """From what ``run_test`` gives."""
    return FamilyMember(result.pvalue, np.append(result.distance, result.null), tie)


def adjusted_pvalues(family: list[FamilyMember]) -> list[float]:
    """For tests with equally many permutations. No adjusted p-value is below the test's unadjusted one."""
    scores = _standard_scores(family)
    order = np.argsort(scores[:, 0], kind="stable")  # from the least extreme test to the most
    observed = scores[order, :1]

    # A test is judged against the largest score, in each permutation, of itself and the less extreme tests.
    maxima = np.maximum.accumulate(scores[order], axis=0)
    stepwise_pvalues = (maxima >= observed - TIE**0.5).mean(axis=1)

    # The procedure stops at the first test that it cannot reject, so none gets less than a more extreme one.
    adjusted = np.empty(len(family))
    adjusted[order] = np.maximum.accumulate(stepwise_pvalues[::-1])[::-1]
    return [max(value, test.pvalue) for value, test in zip(adjusted.tolist(), family, strict=True)]


def _standard_scores(family: list[FamilyMember]) -> Array:
    """``(tests, 1 + samples)``: each test's distances with mean 0 and variance 1, so that the tests can be compared.

    The observed distance is standardised together with the others, so that they all stay exchangeable. A test whose
    distances differ only by rounding gets zeros.
    """
    distances = np.array([test.distances for test in family])
    ties = np.array([test.tie for test in family])
    deviations = distances.std(axis=1, keepdims=True)
    varies = deviations > np.sqrt(ties)[:, None]
    centred = distances - distances.mean(axis=1, keepdims=True)
    return centred / np.where(varies, deviations, np.inf)
