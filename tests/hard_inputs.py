"""Seeded families of inputs that strain the rules of shifts."""

import numpy as np

import hyperjax as hj
from tests.reference import random_edges


def hubs_and_petals(rng, k, decades):
    """A connected core with hubs, a face with many petals of their own weights, and twins."""
    n = int(rng.integers(20, 150))
    parts = [np.arange(n - k + 1)[:, None] + np.arange(k), random_edges(rng, n, int(rng.integers(n, 5 * n)), k)]
    parts.append(np.column_stack([np.zeros(n, int), 1 + np.argsort(rng.random((n, n - 1)))[:, : k - 1]]))
    parts.append(np.column_stack([np.tile(np.arange(1, k), (100, 1)), n + np.arange(100)]))
    edges = np.vstack(parts)
    weights = 10 ** rng.uniform(0, decades, len(edges))
    weights[-20:] = weights[-1]
    return hj.Hypergraph(edges, weights)


def fading_bipartite_graph(rng, n):
    """Nearly complete, with weights that fall over many decades from one vertex of a side to the next."""
    side = n // 2
    left, right = np.nonzero(~np.eye(side, dtype=bool))
    weights = 10 ** (-rng.uniform(0, 12) * left / (side - 1))
    return np.column_stack([left, side + right]), weights


def wide_faces(rng, n):
    """Pairs that each make a triple with a long run of vertices. The runs overlap."""
    stride, run = int(rng.integers(3, 9)), int(rng.integers(20, 90))
    faces = np.arange(n // stride).repeat(run)
    petals = (stride * faces + np.tile(np.arange(run), n // stride)) % n
    edges = np.column_stack([petals, n + 2 * faces, n + 2 * faces + 1])
    return edges, 10 ** (-rng.uniform(0, 12) * rng.random(len(edges)))


def cone_over_a_circulant(rng, n):
    """Every edge is nearly like every other, so the gradient is nearly 0."""
    steps = rng.choice(np.arange(1, n // 2), int(rng.integers(2, 8)), replace=False)
    starts = np.arange(n).repeat(len(steps))
    edges = np.column_stack([starts, (starts + np.tile(steps, n)) % n, np.full(len(starts), n)])
    return edges, np.ones(len(edges))


def chained_sunflowers(rng, n):
    """Petals of nearly one weight, so that many rows have the same small diagonal entry, and are no twins."""
    petals = int(rng.choice([3, 4, 8, 30]))
    faces = np.arange(n // petals).repeat(petals)
    vertices = np.arange(len(faces)) - faces  # neighbouring sunflowers share one petal
    edges = np.column_stack([vertices, n + 2 * faces, n + 2 * faces + 1])
    return edges, rng.uniform(1, 1.01, len(edges))


def sliding_windows(rng, n):
    """A ring of long edges, of which a few are far heavier than the rest."""
    edges = (np.arange(n)[:, None] + np.arange(int(rng.choice([5, 20, 30, 70])))) % n
    weights = np.full(n, 10 ** -rng.uniform(0, 12))
    weights[:: int(rng.choice([21, n]))] = 1
    return edges, weights


UNIFORM_FAMILIES = (fading_bipartite_graph, wide_faces, cone_over_a_circulant, chained_sunflowers)
