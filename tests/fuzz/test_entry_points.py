"""Each native entry point gets valid arguments, and then the same with damage. It must return or raise."""

from contextlib import suppress

import numpy as np
import pytest

from hyperjax._engine import blocks_of, select_backend
from hyperjax._engine.backends.native import as_arrays
from tests.native import cpu
from tests.reference import random_edges
from tests.routes import NATIVE_ROUTES

INTEGERS = [0, 1, 2, -1, 7, 64, 2**31, 2**32, 2**62, -(2**63), 2**63 - 1]
FLOATS = [0.0, -1.0, np.nan, np.inf, -np.inf, 5e-324, 1e-200, 1e200, 1.7e308]


def damaged(rng, value):
    if isinstance(value, tuple):
        at = rng.integers(len(value))
        return (*value[:at], damaged(rng, value[at]), *value[at + 1 :])
    if not isinstance(value, np.ndarray):
        return [None, -1, 0, 1, 3, "", 1.5][rng.integers(7)]  # no huge count of steps: that is only a long job
    if not value.size or rng.random() < 0.2:
        return [value[:-1], value[:0], value[::-1], value[::-1].copy(), value.repeat(2, 0), value[None]][
            rng.integers(6)
        ]
    value = value.copy()
    pool = [FLOATS if value.dtype.kind == "f" else INTEGERS, value.ravel()][rng.integers(2)]
    value.flat[rng.integers(value.size, size=rng.integers(1, 4))] = np.array(rng.choice(pool)).astype(value.dtype)
    return value


def planned(route, instructions):
    """Plans some blocks with every other route barred, and runs the plan."""
    settings = cpu.Settings(instructions, 2, 1e9, [other for other in NATIVE_ROUTES if other != route])
    return lambda arrays, known, *goal: cpu.Plan(arrays, known, settings, *goal).run(None)


def calls(rng):
    """For each entry point, a function and valid arguments."""
    k, backend = int(rng.integers(2, 5)), select_backend("native", None)
    edges = random_edges(rng, n := int(rng.choice([7, 20, 90])), n * n // 4, k)
    edges = np.unique(np.sort(np.vstack([edges, [[*range(k - 1), v] for v in range(k, n)]])), axis=0)  # with a hub
    weights, instructions = rng.uniform(1, 9, len(edges)), str(rng.choice(cpu.instruction_sets()))
    faces, blocks = backend.faces(edges, weights), blocks_of(edges, None, backend, connected=True)
    arrays, offsets = as_arrays(blocks), np.array([0, 2, len(edges) // 2, len(edges)])
    settings = cpu.Settings(instructions, 2, 1e9)
    text = np.frombuffer("\n".join(",".join(map(str, edge)) for edge in edges[:9]).encode(), np.uint8)
    triples = random_edges(rng, 12, 40, 3)
    return {
        "entropies": (cpu.entropies, (edges, weights, offsets, settings, None)),
        "entropy": (cpu.entropy, (edges, weights, settings)),
        "faces": (cpu.find_faces, (edges, weights, 2)),
        "blocks": (cpu.find_blocks, (int(faces.kind), faces.base, *faces.factor, 2)),
        "any route": (lambda *own: cpu.Plan(*own).run(None), (arrays, weights, settings, True, False, 0.0)),
        "shuffles": (cpu.shuffles, (edges, np.arange(3, dtype=np.uint64), 50, 2)),
        "quotes": (lambda text, *rest: cpu.split_cells(b'"a""b",' + bytes(text) + b"\n", *rest), (text, 8, ",")),
        "text": (lambda text, *rest: cpu.split_integers(bytes(text), *rest), (text, 0, ",", 2)),
        "cells": (lambda *own: cpu.distinct_cells(bytes(text), *own), (np.arange(9), np.arange(9) + 2, True, 2)),
        "rows": (lambda *own: cpu.join_rows([b"", b",", b"\n"], own), (edges[:, 0].copy(), weights)),
        "sparse": (planned("sparse", instructions), (arrays, weights, True, False, rng.choice([0, 1e-7]))),
        "resistance": (planned("sparse", instructions), (arrays, weights, True, True, 0.0)),
        "gradients": (cpu.gradients, (edges, weights, offsets, settings, None)),
        "mixtures": (
            cpu.mixtures,
            (
                triples.ravel(),
                3,
                np.ones(len(triples)),
                np.array([0, 3, len(triples)]),
                np.array([0, 1, 1, 1]),
                400,
                instructions,
                2,
                None,
            ),
        ),
        "band": (planned("band", instructions), (arrays, weights, True, False, 0.0)),
    }


@pytest.mark.parametrize("name", list(calls(np.random.default_rng(0))))
def test_damage_gives_a_result_or_an_error(rng, name):
    for _ in range(6):
        function, arguments = calls(rng)[name]
        before = repr(function(*arguments))
        for _ in range(60):
            with suppress(ValueError, TypeError, OverflowError):
                function(*damaged(rng, arguments if rng.random() < 0.7 else damaged(rng, arguments)))
        assert repr(function(*arguments)) == before  # neither its input nor any workspace is left spoilt
