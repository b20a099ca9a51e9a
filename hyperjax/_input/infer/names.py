"""What the names of columns suggest."""

import re
from collections import Counter
from functools import lru_cache

_VOCABULARY = {
    "weight": r"(edge|hyperedge)?(weights?|wt|w|counts?|freq|frequency|strength|multiplicity)",
    "time": r"t|ts|time|times|timestamp|date|datetime|year",
    "edge": r"(hyper)?edges?(id|ids|name|index)?|eid|(group|simplex|net)(id)?",
    "vertex": r"(nodes?|vertex|vertices|members?)(id|ids|name|index)?|vid",
    "slot": r"(v|n|node|vertex|member)(id)?[0-9]+|(node|vertex)[a-h]|(source|target|from|to|src|dst)(node)?(id)?",
    "index": r"id|index|idx|row|unnamed0|",
}
_ROLES = re.compile("|".join(f"(?P<{role}>{words})" for role, words in _VOCABULARY.items()))
_COMMON_STEM = re.compile(
    r".*(gene|protein|author|item|actor|person|user|drug|species|col|column|field|var|name|player|product|tag|word|"
    r"agent|student|entity|element|label|bin|locus|neuron|region|id|[\W_])|x",
    re.IGNORECASE,
)
_ENDS = re.compile(
    r"(head|tail|left|right|first|second|third|sender|receiver|recipient|parent|child|ego|alter|origin|destination|"
    r"caller|callee|follower|followee|citing|cited|user|friend|start|end|pre|post|bait|prey)(_?id)?",
    re.IGNORECASE,
)
_MEASURES = {
    "time": r"(.*_)?(onset|terminus|start|begin|end|stop|duration|time|timestamp|date|datetime|day|month|week|hour|at)",
    "weight": r"(.*_)?(weight|count|score|value|rating|amount|distance|similarity|probability|prob|confidence|cost)",
}


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """What a column of this name usually holds."""
    match = _ROLES.fullmatch(re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.lower()))
    return match.lastgroup if match and (match[0] or not name) else None


def stem_of(name: str) -> str:
    """A name less the number that ends it."""
    return name.rstrip("0123456789")


def is_column_stem(stem: str) -> bool:
    """Whether people number columns under this word, as with ``gene``; and not things, as with ``BRCA``."""
    return bool(_COMMON_STEM.fullmatch(stem))


def are_alike(names: list[str]) -> bool:
    """Whether names differ only in a last number or letter, as ``a, b, c`` and ``gene_a, gene_b`` do."""
    return len({re.sub(r"[\W_]*([0-9]+|(?<![^\W_])\w)$", "", name) for name in names}) == 1


def vouch_for_vertices(names: list[str]) -> bool:
    """Whether these names leave no doubt that each of their columns holds a vertex."""
    return (are_alike(names) and len(names[0]) > 1) or all(role_of(name) or _ENDS.fullmatch(name) for name in names)


def measure_of(name: str) -> str | None:
    """Whether a name that settles nothing still hints at a ``"time"`` or a ``"weight"``."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", name).lower()
    return next((use for use, pattern in _MEASURES.items() if re.fullmatch(pattern, words)), None)


def numbered(names: list[str]) -> list[str]:
    """The names that count up from 0 or 1 under one stem, as ``gene1, gene2, gene3`` do."""
    parts = [match for name in names if (match := re.fullmatch(r"(.*[^0-9])([0-9]{1,6})", name))]
    stem = Counter(part[1].lower() for part in parts).most_common(1)
    series = [part for part in parts if part[1].lower() == stem[0][0]]
    counts = [int(part[2]) for part in series]
    rising = len(counts) > 1 and counts[0] <= 1 and counts == list(range(counts[0], counts[0] + len(counts)))
    return [part[0] for part in series] if rising else []
