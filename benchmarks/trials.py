"""Seeded inputs for the trials of the permutation tests, with and without a change."""

import numpy as np
from scipy.signal import lfilter

VARIABLES = 20
_BURN_IN = 500


def noise(rng: np.random.Generator, samples: int, memory: float, variables: int = VARIABLES) -> np.ndarray:
    """AR(1) signals with the coefficient ``memory``. They fall into groups of four, within which r is 0.6."""
    count = samples + _BURN_IN
    shared = rng.normal(size=(count, -(-variables // 4))).repeat(4, axis=1)[:, :variables]
    innovations = 0.6**0.5 * shared + 0.4**0.5 * rng.normal(size=(count, variables))
    return lfilter([1], [1, -memory], innovations, axis=0)[_BURN_IN:]


def regrouped(signals: np.ndarray) -> np.ndarray:
    """The same signals after a variable of the first group and one of the last have changed places.

    The degrees of the correlation hypergraph stay as they were.
    """
    changed = signals.copy()
    changed[:, [0, -1]] = signals[:, [-1, 0]]
    return changed


def joined(signals: np.ndarray) -> np.ndarray:
    """The same signals, but that the first variable now follows the last."""
    changed = signals.copy()
    changed[:, 0] += 2 * signals[:, -1]
    return changed


def two_samples(
    rng: np.random.Generator, source: np.ndarray, other: np.ndarray, share: float, sizes: tuple[int, int] = (1000, 1500)
) -> tuple[np.ndarray, np.ndarray]:
    """Records drawn from the edges of ``source``, but for a ``share`` of the second sample, which is from ``other``."""
    from_other = round(share * sizes[1])
    before = rng.choice(source, sizes[0])
    after = np.vstack([rng.choice(source, sizes[1] - from_other), rng.choice(other, from_other)])
    return before, after
