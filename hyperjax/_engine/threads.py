"""Set the number of threads from Python."""

from __future__ import annotations

from numbers import Integral

from hyperjax_kernels.internal.host import threads


def set_threads(count: int | None) -> None:
    """Set the number of threads that the native kernels use, in this whole process.

    The count wins over ``OMP_NUM_THREADS`` and the number of cores. It does not reach Dask's workers, nor the thread
    pools of NumPy, JAX and PyTorch. A function that JAX has already compiled keeps the count that it had then.

    Args:
        count: From 1 to 4,096. None restores the default: the cores that this process may use, and at most
            ``OMP_NUM_THREADS``.

    Raises:
        TypeError: If ``count`` is neither an integer nor None.
        ValueError: If ``count`` is out of range.

    Examples:
        >>> set_threads(1)
        >>> get_threads()
        1
        >>> set_threads(None)
    """
    if count is None:
        threads.choose(None)
        return
    if isinstance(count, bool) or not isinstance(count, Integral):
        raise TypeError(f"count must be an integer, or None for the default, but is {count!r}")
    if not 1 <= count <= threads.MAX_THREADS:
        raise ValueError(f"count must be from 1 to {threads.MAX_THREADS:,}, or None for the default, but is {count}")
    threads.choose(int(count))


def get_threads() -> int:
    """The most threads that a call of the native kernels would use now.

    Returns:
        The count given to ``set_threads``, or else the default that it describes.

    Examples:
        >>> get_threads() >= 1
        True
    """
    return threads.thread_count()
