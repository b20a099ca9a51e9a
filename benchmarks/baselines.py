"""What a careful user would write without hyperjax. Each starts from the raw ``(m, k)`` array."""

import math
import random
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from benchmarks import block_script
from benchmarks.block_script import sparse_gram
from benchmarks.closed_forms import shannon


def xgi_unfolding(edges: np.ndarray) -> np.ndarray:
    """The dense unfolding, from XGI's adjacency tensor."""
    import xgi

    k = edges.shape[1]
    tensor = xgi.adjacency_tensor(xgi.Hypergraph(edges.tolist()), order=k - 1)
    n = len(tensor)
    degrees = tensor.reshape(n, -1).sum(axis=1)
    np.negative(tensor, out=tensor)
    tensor[(np.arange(n),) * k] = degrees
    return tensor.reshape(n, -1)


def dense(edges: np.ndarray) -> float:
    """(a) XGI's adjacency tensor and NumPy's SVD."""
    return shannon(np.linalg.svd(xgi_unfolding(edges), compute_uv=False))


def gram_matrices(xs: np.ndarray | list[np.ndarray], n: int) -> np.ndarray:
    """``(B, n, n)``, from ``(B, m, k)`` labels below n: the blocks of the matrix of their disjoint union."""
    union = np.concatenate([x + n * i for i, x in enumerate(xs)])
    labels, gram, matrices = np.unique(union), sparse_gram(union).tocoo(), np.zeros((len(xs) * n, n))
    matrices[labels[gram.row], labels[gram.col] % n] = gram.data
    return matrices.reshape(-1, n, n)


def face_sort(edges: np.ndarray) -> None:
    """The floor for host work: pack the k m faces into words, and sort them once."""
    columns, bits = edges.T, int(edges.max()).bit_length()
    faces = [[c for j, c in enumerate(columns) if j != p] for p in range(len(columns))]
    np.concatenate([sum(c << (bits * j) for j, c in enumerate(face)) for face in faces]).sort()


def lanczos_entropy(edges: np.ndarray, steps: int, probes: int) -> Any:
    """A compiled function that gives matfree's Lanczos quadrature of the entropy. Call it under x64."""
    import jax
    import jax.numpy as jnp
    from matfree import decomp, funm, stochtrace

    gram = sparse_gram(edges).tocoo()
    operator = tuple(map(jnp.asarray, (gram.row, gram.col, gram.data)))
    n = gram.shape[0]

    def sums(tridiagonal: Any) -> Any:
        values, vectors = jnp.linalg.eigh(tridiagonal)
        roots = jnp.sqrt(jnp.maximum(values, 1e-30))
        # One Lanczos run serves both traces: Z is the real part and T the imaginary.
        return (vectors * (roots + 1j * roots * jnp.log(roots))) @ vectors.T

    integrand = funm.monte_carlo_funm_sym(sums, decomp.tridiag_sym(steps, reortho="none"))
    sampler = stochtrace.sampler_signs(jnp.ones(n), num=probes)
    estimate = stochtrace.estimator_monte_carlo(integrand, sampler)

    def run(key: Any, rows: Any, columns: Any, values: Any) -> Any:
        traces = estimate(lambda x: jax.ops.segment_sum(values * x[columns], rows, n, indices_are_sorted=True), key)
        return jnp.log(traces.real) - traces.imag / traces.real

    compiled = jax.jit(run).lower(jax.random.key(0), *operator).compile()
    return lambda: float(compiled(jax.random.key(0), *operator))


def numpy_triples(data: np.ndarray, threshold: float) -> np.ndarray:
    """Screen every triple by multi-correlation, a leading variable at a time."""
    r = np.corrcoef(data, rowvar=False)
    squares, found = r * r, []
    for i in range(len(r) - 2):
        a, rest = r[i, i + 1 :], slice(i + 1, None)
        score = squares[rest, rest] + np.add.outer(a * a, a * a) - np.outer(2 * a, a) * r[rest, rest]
        j, k = np.nonzero(np.triu(score > threshold**2, 1))
        found.append(np.column_stack([np.full(len(j), i), j + i + 1, k + i + 1]))
    return np.concatenate(found)


def dense_matrix(edges: list[tuple[int, ...]], weights: np.ndarray | None, matrix: str) -> np.ndarray:
    """One of the four matrices of ``matrix_entropy``, from a dense incidence matrix."""
    labels, rows = np.unique(np.concatenate(edges), return_inverse=True)
    sizes, w = np.array(list(map(len, edges))), np.ones(len(edges)) if weights is None else weights
    h = np.zeros((len(labels), len(edges)))
    h[rows, np.arange(len(edges)).repeat(sizes)] = 1
    product = (h * (w if matrix in ("incidence", "rodriguez") else w / sizes)) @ h.T
    if matrix == "incidence":
        return product
    laplacian = np.diag(product.sum(axis=1)) - product
    return laplacian / np.sqrt(np.outer(h @ w, h @ w)) if matrix == "zhou" else laplacian


def python_null(edges: np.ndarray, samples: int) -> list[float]:
    """A plain Python chain with m ln m steps between samples, each scored by the block script."""
    rng, present = random.Random(0), set(map(frozenset, edges.tolist()))
    state, values = sorted(present, key=sorted), []
    for _ in range(samples):
        for _ in range(math.ceil(len(state) * math.log(len(state)))):
            i, j = int(rng.random() * len(state)), int(rng.random() * len(state))
            pool, common = list(state[i] ^ state[j]), state[i] & state[j]
            rng.shuffle(pool)
            one, other = common.union(pool[::2]), common.union(pool[1::2])
            if one not in present and other not in present:
                present -= {state[i], state[j]}
                present |= {one, other}
                state[i], state[j] = one, other
        values.append(block_script.entropy(np.array(list(map(list, state)))))
    return values


def largest_block(edges: np.ndarray, limit: int) -> tuple[np.ndarray, int]:
    """The largest block of the Gram matrix, dense and cut to its ``limit`` heaviest rows; and its whole size."""
    gram = sparse_gram(edges)
    labels = connected_components(gram)[1]
    rows = np.flatnonzero(labels == np.bincount(labels).argmax())
    used = rows[np.argsort(-gram.diagonal()[rows])[:limit]]
    return gram[used][:, used].toarray(), len(rows)
