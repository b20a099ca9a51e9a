"""Seeded inputs for the benchmarks."""

import gzip
import os
import warnings
from functools import cache, partial
from itertools import combinations
from pathlib import Path

import numpy as np

DATA_SETS = ("contact-primary-school", "email-Enron", "tags-ask-ubuntu", "threads-ask-ubuntu", "threads-math-sx")
MATH_SX_ENTROPY = 9.180806280406435  # k = 3, from dense LAPACK


@cache
def real_edges(name: str, k: int) -> np.ndarray:
    """The simplices of size k, as they are in the file, repeats included."""
    stem = Path(os.environ["HYPERJAX_DATA"], name)
    sizes, members = (
        np.array(gzip.decompress((stem / f"{name}-{part}.txt.gz").read_bytes()).split(), np.int64)
        for part in ("nverts", "simplices")
    )
    return members[(sizes == k).repeat(sizes)].reshape(-1, k)


def _without_repeats(edges: np.ndarray) -> np.ndarray:
    ordered = np.sort(edges, axis=1)
    return edges[(ordered[:, 1:] != ordered[:, :-1]).all(axis=1)]


def random_edges(n: int, m: int, k: int = 3, seed: int = 0) -> np.ndarray:
    """m uniformly random edges."""
    rng, edges = np.random.default_rng(seed), np.empty((m, k), np.int64)
    for part in np.array_split(edges, m // 10**6 + 1):  # in parts, so that it adds little to the peak memory
        count = len(part)
        part[:] = _without_repeats(rng.integers(n, size=(count + count * 3 * k * k // n + 99, k)))[:count]
    return edges


def skewed_triples(n: int, m: int) -> np.ndarray:
    """m triples in which the vertex of rank r has a degree in proportion to r^(-2/3)."""
    rng = np.random.default_rng(0)
    ranks = (n * rng.random((m + m // 10, 3)) ** 3).astype(np.int64)
    return rng.permutation(n)[_without_repeats(ranks)[:m]]


def random_batch(count: int, n: int, k: int = 3) -> list[np.ndarray]:
    """Hypergraphs with about 2 n edges each."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(2 * n - n // 8, 2 * n + n // 8 + 1, count)
    return np.split(random_edges(n, int(sizes.sum()), k), sizes.cumsum()[:-1])


def strip(n: int, k: int) -> np.ndarray:
    return np.arange(0, n - 1, k - 1)[:, None] + np.arange(k)


def signals(variables: int) -> np.ndarray:
    """200 samples that mix 12 hidden sources, so that about one triple in 10^4 passes 0.93."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(200, 12)) @ rng.normal(size=(12, variables)) + 0.5 * rng.normal(size=(200, variables))


def mixed_sizes(count: int) -> list[np.ndarray]:
    """Hypergraphs with n from 5 to 300 and from n to 12 n triples, which gives blocks of every size."""
    rng = np.random.default_rng(0)
    return [random_edges(n, n * int(rng.integers(1, 13)), seed=i) for i, n in enumerate(rng.integers(5, 301, count))]


def calibration_cases(scale: int) -> dict[str, tuple[np.ndarray, np.ndarray | None]]:
    """Edges and weights that are hard for a stochastic estimator, on some hundreds of vertices times ``scale``."""
    rng, n = np.random.default_rng(1), 150 * scale
    triples, pairs = skewed_triples(n, 15 * n), skewed_triples(n, 4 * n)[:, :2]
    petals = [[2 * i, 2 * i + 1, v] for i in range(5) for v in 10 + rng.choice(n, n // (i + 2), replace=False)]
    sunflowers = np.vstack([petals, random_edges(n, n // 2) + 10])
    return {
        "skewed triples": (triples, None),
        "skewed pairs": (pairs, None),
        "triples, weights over six decades": (triples, 10 ** rng.uniform(0, 6, len(triples))),
        "pairs, weights over six decades": (pairs, 10 ** rng.uniform(0, 6, len(pairs))),
        "overlapping sunflowers": (sunflowers, None),
    }


def write_edges(path: Path, edges: np.ndarray, prefix: str = "") -> None:
    line = " ".join([f"{prefix}%d"] * edges.shape[1]) + "\n"
    with open(path, "w") as file:
        for part in np.array_split(edges, len(edges) // 10**5 + 1):
            file.write(line * len(part) % tuple(part.ravel().tolist()))


def _heavy_tailed(n: int, m: int, k: int, power: float, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return _without_repeats((n * rng.random((2 * m, k)) ** power).astype(np.int64))[:m]


def _slice(name: str, k: int, share: float) -> np.ndarray:
    """The last records of the file."""
    edges = real_edges(name, k)
    return edges[-int(share * len(edges)) :]


def _vertex_sample(name: str, k: int, share: float) -> np.ndarray:
    edges = real_edges(name, k)
    is_kept = np.random.default_rng(7).random(edges.max() + 1) < share
    return edges[is_kept[edges].all(axis=1)]


SECOND_SET = {
    "tags-ask-ubuntu, last 5%, k = 2": lambda: _slice("tags-ask-ubuntu", 2, 0.05),
    "tags-ask-ubuntu, last 5%, k = 3": lambda: _slice("tags-ask-ubuntu", 3, 0.05),
    "tags-ask-ubuntu, last 30%, k = 4": lambda: _slice("tags-ask-ubuntu", 4, 0.3),
    "threads-ask-ubuntu, last 5%, k = 2": lambda: _slice("threads-ask-ubuntu", 2, 0.05),
    "threads-math-sx, last 10%, k = 3": lambda: _slice("threads-math-sx", 3, 0.1),
    "tags-ask-ubuntu, 25% of vertices, k = 3": lambda: _vertex_sample("tags-ask-ubuntu", 3, 0.25),
    "tags-ask-ubuntu, 60% of vertices, k = 5": lambda: _vertex_sample("tags-ask-ubuntu", 5, 0.6),
    "threads-math-sx, 35% of vertices, k = 3": lambda: _vertex_sample("threads-math-sx", 3, 0.35),
    "heavy tails, n = 400, k = 3": lambda: _heavy_tailed(400, 4000, 3, 3, 1),
    "heavy tails, n = 1,000, k = 2": lambda: _heavy_tailed(1000, 4000, 2, 3, 2),
    "heavy tails, n = 1,500, k = 3": lambda: _heavy_tailed(1500, 20_000, 3, 3, 3),
    "heavy tails, n = 2,000, k = 4": lambda: _heavy_tailed(2000, 60_000, 4, 4, 4),
    "heavy tails, n = 5,000, k = 3": lambda: _heavy_tailed(5000, 60_000, 3, 3, 5),
}
"""Inputs with blocks of up to 5,000 rows, which are slices of the first set or made up."""


def _first_records(name: str, k: int, share: float) -> np.ndarray:
    edges = real_edges(name, k)
    return edges[: int(share * len(edges))]


def _subsets(file: str, k: int, largest: int, **options: object) -> np.ndarray:
    """Every k vertices that lie within an edge of a data set, of those edges that have at most ``largest``."""
    import hyperjax as hj  # here, since tests of the kernels alone use this file

    with warnings.catch_warnings(action="ignore", category=hj.InputWarning):  # some committees repeat a member
        records = hj.read(Path(os.environ["HYPERJAX_DATA"], file), **options)
    numbers = {label: number for number, label in enumerate(records.labels.tolist())}
    edges = ([numbers[label] for label in edge] for edge in records if len(edge) <= largest)
    return np.array([subset for edge in edges for subset in combinations(edge, k)])


_SENATE = {"edge": ["committee", "session"], "vertex": "id"}
HELD_OUT_SET = {
    **{
        f"{name}, first {share:.0%}, k = {k}": partial(_first_records, name, k, share)
        for name, share, sizes in [
            ("contact-primary-school", 0.25, (2, 3)),
            ("tags-ask-ubuntu", 0.15, (2, 3, 4, 5)),
            ("threads-ask-ubuntu", 0.08, (2, 3)),
            ("threads-math-sx", 0.2, (3, 4)),
        ]
        for k in sizes
    },
    "pairs within Senate committees": partial(_subsets, "tables/senate_committees.csv", 2, 40, **_SENATE),
    "pairs within House committees": partial(_subsets, "edge-lists/hyperedges-house-committees.txt", 2, 90),
    "pairs within Cora's co-citations": partial(_subsets, "matrices/cora_cocitation.mat", 2, 10),
    "triples within Cora's co-citations": partial(_subsets, "matrices/cora_cocitation.mat", 3, 10),
    "triples within the diseasome": partial(_subsets, "hif/diseasome.json", 3, 20),
    "triples within Enron's e-mails": partial(_subsets, "email-Enron", 3, 10),
}
"""Real inputs on which nothing was tuned. Whoever tunes on one must replace it."""


def nearest_neighbours(n: int, neighbours: int = 15, dimensions: int = 10) -> np.ndarray:
    """The pairs that join each of n Gaussian points to its nearest neighbours."""
    from scipy.spatial import KDTree

    points = np.random.default_rng(0).normal(size=(n, dimensions))
    nearest = KDTree(points).query(points, neighbours + 1)[1][:, 1:]
    return np.column_stack([np.arange(n).repeat(neighbours), nearest.ravel()])


def complete_graph(n: int) -> np.ndarray:
    return np.column_stack(np.triu_indices(n, 1))


FILLING_FAMILIES = {
    "random graph": lambda n: random_edges(n, 10 * n, 2),
    "kNN graph": nearest_neighbours,
    "complete graph": complete_graph,
    "dense triples": lambda n: random_edges(n, n * n // 4),
}
"""Inputs whose Cholesky factor fills, by their number of vertices."""

FILLING_SIZES = (100, 150, 200, 300, 400, 410, 500, 700, 1000, 1400, 2000, 2800, 4000)
