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
"""Names for the two ends of a link."""
_LAST_NUMBER_OR_LETTER = re.compile(r"[\W_]*([0-9]+|(?<![^\W_])\w)$")  # the letter must stand alone
_STEM_AND_NUMBER = re.compile(r"(?P<stem>.*[^0-9])(?P<number>[0-9]{1,6})")
_MEASURES = {
    "time": r"(.*_)?(onset|terminus|start|begin|end|stop|duration|time|timestamp|date|datetime|day|month|week|hour|at)",
    "weight": r"(.*_)?(weight|count|score|value|rating|amount|distance|similarity|probability|prob|confidence|cost)",
}


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """What a column of this name usually holds: a key of ``_VOCABULARY``, or None.

    A ``"vertex"`` is the one vertex of a membership, and a ``"slot"`` is one of an edge's several, such as ``node1``
    or ``source``. Letter case, punctuation, and a unit in brackets do not count.
    """
    letters = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.lower())
    if name and not letters:  # only a name that is truly empty is that of an index
        return None
    match = _ROLES.fullmatch(letters)
    return match.lastgroup if match else None


def stem_of(name: str) -> str:
    """A name less the number that ends it."""
    return name.rstrip("0123456789")


def is_column_stem(stem: str) -> bool:
    """Whether people number columns under this word, as with ``gene``; and not things, as with ``BRCA``."""
    return bool(_COMMON_STEM.fullmatch(stem))


def are_alike(names: list[str]) -> bool:
    """Whether names differ only in a last number or letter, as ``a, b, c`` and ``gene_a, gene_b`` do."""
    stems = {_LAST_NUMBER_OR_LETTER.sub("", name) for name in names}
    return len(stems) == 1


def vouch_for_vertices(names: list[str]) -> bool:
    """Whether these names leave no doubt that each of their columns holds a vertex. ``a, b, c`` leave some."""
    if are_alike(names) and len(names[0]) > 1:
        return True
    return all(role_of(name) or _ENDS.fullmatch(name) for name in names)


def measure_of(name: str) -> str | None:
    """Whether a name that settles nothing still hints at a ``"time"`` or a ``"weight"``."""
    snake_case = re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", name).lower()
    for use, pattern in _MEASURES.items():
        if re.fullmatch(pattern, snake_case):
            return use
    return None


def numbered(names: list[str]) -> list[str]:
    """The names that count up from 0 or 1 under one stem, as ``gene1, gene2, gene3`` do."""
    matches = list(filter(None, map(_STEM_AND_NUMBER.fullmatch, names)))
    if not matches:
        return []
    stem_counts = Counter(match["stem"].lower() for match in matches)
    commonest_stem, _ = stem_counts.most_common(1)[0]
    series = [match for match in matches if match["stem"].lower() == commonest_stem]
    numbers = [int(match["number"]) for match in series]
    first = numbers[0]
    if len(numbers) > 1 and first <= 1 and numbers == list(range(first, first + len(numbers))):
        return [match[0] for match in series]
    return []
