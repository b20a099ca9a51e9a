"""Batches of hypergraphs with edges of mixed sizes, against the dense definitions."""

import numpy as np
import pytest

import hyperjax as hj
from hyperjax._engine.backends.native import NativeBackend, native_settings
from hyperjax_kernels import _native
from tests.mixed_reference import MIXED_MEASURES, dense_entropy, padded, random_rows
from tests.routes import allow_only, needs_native, routes_that_ran

each_measure = pytest.mark.parametrize("measure", MIXED_MEASURES)


def unweighted_entropy(rows, measure):
    distinct = list({frozenset(row) for row in rows})
    return dense_entropy(distinct, np.ones(len(distinct)), measure)


def assert_close(values, expected):
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-11)


@needs_native
@each_measure
def test_small_and_middling_hypergraphs(rng, measure):
    shapes = [(5, 12, [1, 2, 3]), (30, 8, [2, 3, 4]), (64, 70, [2, 3]), (65, 70, [2, 3]), (9, 12, [2]), (150, 60, [3])]
    items = [random_rows(rng, *shape) for shape in shapes for _ in range(2)]
    items += [[], [[4]], [[1, 2]], [[1, 2], [2, 1]], [[1, 2, 3]], [[0, 2**62], [2**62, 5, 2**40]]]
    weights = [10 ** rng.uniform(-6, 0, len(item)) * (rng.random(len(item)) > 0.2) for item in items]
    assert_close(hj.entropy_batch(items, measure=measure), [unweighted_entropy(item, measure) for item in items])
    assert_close(
        hj.entropy_batch(items, weights, measure=measure),
        [dense_entropy(item, w, measure) for item, w in zip(items, weights, strict=True)],
    )


@each_measure
def test_with_no_native_kernels(monkeypatch, rng, measure):
    items = [random_rows(rng, 6, 9, [1, 2, 3]), [], [[0, 1, 2], [2, 3]]]
    expected = [unweighted_entropy(item, measure) for item in items]
    assert_close(hj.entropy_batch(items, measure=measure, backend="jax"), expected)
    monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
    assert_close(hj.entropy_batch([padded(items[0], 3)], measure=measure, padding=-1), expected[:1])


@needs_native
@each_measure
@pytest.mark.parametrize("route", ["tridiagonal", "sparse", "band"])
def test_each_route_with_large_edges(monkeypatch, rng, measure, route):
    sizes = [2, 2, 3] if measure == "mixed" else [2, 3, 5, 70, 120]
    items = [random_rows(rng, 130, m, sizes) for m in (40, 200)]
    allow_only(monkeypatch, route)
    values = []
    assert route in routes_that_ran(lambda: values.extend(hj.entropy_batch(items, measure=measure)))
    np.testing.assert_allclose(values, [unweighted_entropy(item, measure) for item in items], rtol=0, atol=1e-10)


@needs_native
@pytest.mark.parametrize("size", [6, 30, 200])
def test_tensors_of_high_order_agree_with_the_single_call(rng, size):
    items = [[*random_rows(rng, 20, 30, [2, 3, 5]), list(range(size))] for _ in range(2)]
    assert_close(hj.entropy_batch(items, measure="mixed"), list(map(hj.mixed_entropy, items)))


@needs_native
@pytest.mark.parametrize("chunk_entries", [40, 2**20])
def test_every_form_of_input(monkeypatch, rng, chunk_entries):
    monkeypatch.setattr(NativeBackend, "chunk_entries", chunk_entries)
    items = [random_rows(rng, 9, 7, [1, 2, 3, 4]) for _ in range(6)]
    weights = rng.uniform(0.5, 2, (6, 7))
    rows = [row for item in items for row in item]
    array = padded(rows, 4)
    offsets = np.arange(7) * 7
    named = [[{f"v{vertex}" for vertex in row} for row in item] for item in items]

    def batches(w, flat_w, **options):
        options["measure"] = "rodriguez"
        yield hj.entropy_batch(items, w, **options)
        yield hj.entropy_batch(iter(items), w, **options)
        yield hj.entropy_batch([items[0], named[1], items[2], hj.EdgeList(items[3]), *items[4:]], w, **options)
        yield hj.entropy_batch(array.reshape(6, 7, 4), w, padding=-1, **options)
        yield hj.entropy_batch(list(array.reshape(6, 7, 4)), w, padding=-1, **options)
        yield hj.entropy_batch(array.astype(np.uint64), flat_w, offsets=offsets, padding=2**64 - 1, **options)
        yield hj.entropy_batch(rows, flat_w, offsets=offsets, **options)
        yield hj.entropy_batch(hj.EdgeList(rows, flat_w), offsets=offsets, **options)

    for values in batches(None, None):
        assert_close(values, [unweighted_entropy(item, "rodriguez") for item in items])
    for values in batches(weights, weights.ravel()):
        assert_close(values, [dense_entropy(item, w, "rodriguez") for item, w in zip(items, weights, strict=True)])
    triples = [[row for row in item if len(row) == 3] for item in items]
    for values in batches(None, None, k=3, base=2):
        assert_close(values * np.log(2), [unweighted_entropy(item, "rodriguez") for item in triples])


def test_the_groups_of_a_table(file):
    path = file("cell,edge,vertex\n" + "a,1,x\na,1,y\nb,2,x\nb,2,y\nb,2,z\na,3,y\na,3,z\na,3,w\n", "cells.csv")
    values = hj.entropy_batch(hj.read(path, by="cell"), measure="zhou")
    assert_close(values, [unweighted_entropy(["xy", "yzw"], "zhou"), unweighted_entropy(["xyz"], "zhou")])


def test_lists_get_the_warnings_of_the_single_call():
    for item, words in [
        ([[0, 1, 1], [1, 2], [0, 3, 2]], "repeats a vertex"),
        ([[0, 64, 64], [1, 2], [0, 3, 2]], "repeats a vertex"),
        ([[0, 1, 2], [1, 0, 3], [2, 3, 0]], "adjacency matrix"),
        ([[0, 1, 2, 3], [1, 2, 3, 0]], "transpose"),
        ([[0, 1, -1], [1, 2, 3]], "padding=-1"),
    ]:
        with pytest.warns(hj.InputWarning, match=words):
            values = hj.entropy_batch([item], measure="bolla")
        assert_close(values, [unweighted_entropy(item, "bolla")])


def test_bad_items():
    good = [[0, 1, 2], [1, 3, -1]]
    array = np.array([good, [[0, 1, 2], [3, 3, -1]], good])
    with pytest.raises(hj.InputError, match="item 1: row 1 repeats a vertex"):
        hj.entropy_batch(array, measure="bolla", padding=-1)
    with pytest.warns(UserWarning, match="1 of 3 items are bad.*item 2: edge 0 has the weight nan"):
        values = hj.entropy_batch(
            array, np.array([[1, 1], [1, 0], [np.nan, 1]]), measure="bolla", padding=-1, errors="nan"
        )
    assert_close(values, [unweighted_entropy([[0, 1, 2], [1, 3]], "bolla"), np.log(2), np.nan])
    with pytest.raises(hj.InputError, match="item 0: weights has shape"):
        hj.entropy_batch([[[0, 1], [1, 2, 3]], [[0, 1]]], [[1], [1, 2]], measure="bolla")
    with pytest.raises(ValueError, match="measure"):
        hj.entropy_batch([good], measure="laplace")


@needs_native
@each_measure
def test_threads_change_no_bit(rng, measure):
    vertices = np.argsort(rng.random((12_000, 20)), axis=1)[:, :4]
    sizes = rng.integers(1, 5, len(vertices))
    arrays = vertices[np.arange(4) < sizes[:, None]], np.cumsum([0, *sizes]), np.arange(0, 12_001, 30)
    weights = rng.random(len(sizes)) * (rng.random(len(sizes)) > 0.3)
    results = []
    for threads in (1, 3):
        settings = _native.cpu.Settings(_native.instruction_set(), threads, 1e9)
        values = _native.cpu.mixed_entropies(*arrays, weights, measure, settings, None)
        results.append(
            np.concatenate([values, *_native.cpu.mixed_gradients(*arrays, weights, measure, settings, None)])
        )
    np.testing.assert_array_equal(*results)
    assert not np.isnan(results[0]).any()


@needs_native
@pytest.mark.parametrize("kernel", ["mixed_entropies", "mixed_gradients"])
@pytest.mark.parametrize(
    "fault",
    [
        {"row_bounds": [0, 2, 6]},
        {"row_bounds": [0, 6, 5]},
        {"row_bounds": [1, 2, 5]},
        {"offsets": [0, 3]},
        {"offsets": [0, -1, 2]},
        {"weights": [1.0]},
    ],
)
def test_the_kernels_check_their_arrays(kernel, fault):
    arrays = {"vertices": [0, 1, 1, 2, 3], "row_bounds": [0, 2, 5], "offsets": [0, 2], "weights": [1.0, 1.0]} | fault
    with pytest.raises(ValueError, match="must"):
        getattr(_native.cpu, kernel)(*map(np.array, arrays.values()), "bolla", native_settings(1e9), None)
