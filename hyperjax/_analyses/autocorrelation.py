"""How long a block of samples must be, for a permutation of blocks to keep the signals' dependence in time.

The variance of a sample correlation is proportional to τ, the sum of ρ(l)² over all lags l, where ρ is the
autocorrelation (Bartlett's formula). Blocks of b samples cut a share |l| / b of the pairs at the lag l. So permuted
correlations vary less than the observed ones, by the share λ / b, where λ is the mean of |l| under the weights ρ(l)².
"""

import math

import numpy as np

from .._support.arrays import Array

_LOST_VARIANCE = 0.08  # the share that the default block may lose; a smaller one leaves too few blocks
_NOISE_MARGIN = 2.0  # lags whose mean ρ² is under this many times that of noise are not counted
_LEAST_LAGS = 5  # that must be quiet together, so that an oscillation's first zero does not end the sum
_CHUNK_ENTRIES = 2**21


def default_block(recordings: list[Array]) -> int:
    """The block for standardised ``(samples, variables)`` recordings: that of the one with the longest memory."""
    return max(math.ceil(max(map(_mean_lag, recordings)) / _LOST_VARIANCE), 1)


def _mean_lag(signals: Array) -> float:
    """λ for a whole recording. A variable counts by τ², since the slow ones make the chance correlations."""
    width = max(_CHUNK_ENTRIES // len(signals), 1)
    parts = [_times_and_lags(signals[:, first : first + width]) for first in range(0, signals.shape[1], width)]
    times, mean_lags = np.concatenate(parts, axis=1)
    return float(np.average(mean_lags, weights=times**2))


def _times_and_lags(signals: Array) -> Array:
    """``(2, variables)``: τ and λ, over the lags before the autocorrelation is lost in noise."""
    samples = len(signals)
    power = np.abs(np.fft.rfft(signals, 2 * samples, axis=0)) ** 2
    squares = np.fft.irfft(power, axis=0)[: samples // 2 + 1] ** 2
    squares[0] = 0
    lags = np.arange(len(squares))
    sums = squares.cumsum(axis=0)
    times = 1 + 2 * sums

    # The sum ends at the first lag l for which the next l or so are quiet. Noise has a mean ρ² of τ / samples.
    ends = np.minimum(2 * lags + _LEAST_LAGS, lags[-1])
    is_quiet = sums[ends] - sums <= _NOISE_MARGIN * (ends - lags)[:, None] * times / samples
    last = is_quiet.argmax(axis=0), np.arange(signals.shape[1])
    lag_sums = 2 * (lags[:, None] * squares).cumsum(axis=0)
    return np.array([times[last], lag_sums[last] / times[last]])
