"""Functions that the manual defines in its examples, so that tests and benchmarks run the very lines that it shows."""

import doctest
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import hyperjax as hj

_DOCS = Path(__file__).parent.parent / "docs"


def function_from_manual(page: str, name: str) -> Callable[..., Any]:
    """The function that a session on a page of docs/ defines. It may use ``np`` and ``hj``."""
    examples = doctest.DocTestParser().get_examples((_DOCS / page).read_text(encoding="utf-8"))
    (source,) = (example.source for example in examples if example.source.startswith(f"def {name}("))
    namespace: dict[str, Any] = {"np": np, "hj": hj}
    exec(source, namespace)
    return namespace[name]
