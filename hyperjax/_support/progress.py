"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(shown: bool, unit: str, total: int | None = None) -> Iterator[Callable[[int], Any]]:
    """Give a function that advances a bar by some steps. A bar that is not shown costs no import."""
    if not shown:
        yield lambda steps: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", leave=False) as bar:
        yield bar.update
