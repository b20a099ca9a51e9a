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
    """The block length for standardised ``(samples, variables)`` recordings: that of the slowest one."""
    longest_mean_lag = max(map(_mean_lag, recordings))
    return max(math.ceil(longest_mean_lag / _LOST_VARIANCE), 1)


def _mean_lag(signals: Array) -> float:
    """λ for a whole recording. A variable counts by τ², since the slow ones make the chance correlations."""
    chunk_size = max(_CHUNK_ENTRIES // len(signals), 1)
    chunks = [
        _correlation_times_and_mean_lags(signals[:, first : first + chunk_size])
        for first in range(0, signals.shape[1], chunk_size)
    ]
    correlation_times, mean_lags = np.concatenate(chunks, axis=1)
    return float(np.average(mean_lags, weights=correlation_times**2))


def _correlation_times_and_mean_lags(signals: Array) -> Array:
    """``(2, variables)``: τ and λ, over the lags before the autocorrelation is lost in noise."""
    samples, variables = signals.shape
    squares = _autocorrelations(signals) ** 2
    squares[0] = 0  # the lag 0 is the 1 in τ. Each other lag counts twice, as l and as -l
    lags = np.arange(len(squares))
    running_sums = squares.cumsum(axis=0)
    running_times = 1 + 2 * running_sums
    running_lag_sums = 2 * (lags[:, None] * squares).cumsum(axis=0)

    # The sum ends at the first lag l for which the next l or so are quiet. Noise has a mean ρ² of τ / samples.
    ends = np.minimum(2 * lags + _LEAST_LAGS, lags[-1])
    sums_ahead = running_sums[ends] - running_sums
    noise_limits = _NOISE_MARGIN * (ends - lags)[:, None] * running_times / samples
    last_lags = (sums_ahead <= noise_limits).argmax(axis=0)

    each_variable = np.arange(variables)
    correlation_times = running_times[last_lags, each_variable]
    mean_lags = running_lag_sums[last_lags, each_variable] / correlation_times
    return np.array([correlation_times, mean_lags])


def _autocorrelations(signals: Array) -> Array:
    """``(lags, variables)``: ρ at the lags up to half the recording, as the transform of the power spectrum."""
    samples = len(signals)
    power = np.abs(np.fft.rfft(signals, 2 * samples, axis=0)) ** 2  # the padding keeps lags from wrapping round
    return np.fft.irfft(power, axis=0)[: samples // 2 + 1]
