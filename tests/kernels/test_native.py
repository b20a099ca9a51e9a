"""The native kernels: every instruction set against the definition, threads, interrupts, and the boundary."""

import math
import os
import signal
import threading
import time

import numpy as np
import pytest

import hyperjax as hj
from benchmarks.closed_forms import ring, shannon, sunflower, torus
from benchmarks.workloads import mixed_sizes, random_batch, skewed_triples
from hyperjax_kernels import _native
from tests.native import cpu
from tests.processes import run_python
from tests.reference import dense_entropy, gram_entropy, random_edges

NONE = np.zeros(0)
pytestmark = pytest.mark.filterwarnings("ignore:the 2 rows are read as edges")


@pytest.fixture(params=cpu.instruction_sets())
def instructions(request, monkeypatch):
    monkeypatch.setenv("HYPERJAX_INSTRUCTIONS", request.param)


@pytest.mark.filterwarnings("ignore:.*one repeated edge")
@pytest.mark.parametrize("decades", [None, 1, 12])
@pytest.mark.parametrize("k", [2, 3, 4, 5, 9])
def test_ragged_batches_agree_with_the_definition(instructions, rng, k, decades):
    sizes = [*rng.integers(k, k + 9, 21), *([17, 24, 40, 63, 64, 65, 70, 131] if k < 4 else [])]
    xs = [random_edges(rng, n, rng.integers(n, 9 * n), k) * rng.choice([1, -7, 10**15]) for n in sizes]
    xs = [np.vstack([x, rng.permuted(x[:2], axis=1)]) for x in xs]  # with repeats
    weights = [10 ** rng.uniform(0, decades, len(x)) if decades else None for x in xs]
    expected = list(map(gram_entropy, xs, weights))
    for count in (1, 3, 9, len(xs)):
        values = hj.entropy_batch(xs[-count:], weights[-count:], backend="native")
        np.testing.assert_allclose(values, expected[-count:], rtol=0, atol=1e-11)
    alone = [hj.entropy(hj.Hypergraph(x, own), backend="native") for x, own in zip(xs, weights, strict=True)]
    np.testing.assert_allclose(alone, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("edges", "spectrum"), [ring(7), ring(200), ring(397), torus(5), torus(19), sunflower(70_000)])
def test_closed_forms(instructions, edges, spectrum):
    assert hj.entropy_batch([edges] * 3, backend="native") == pytest.approx([shannon(spectrum)] * 3, abs=1e-12)


@pytest.mark.parametrize("k", [12, 25, 200, 55_000])
def test_huge_edges_that_share_a_face(instructions, rng, k):
    edges = rng.permutation(k + 1)[np.array([np.arange(k), np.arange(k) + 1])]
    coupling = math.exp(-math.lgamma(k))
    spectrum = np.sqrt([4 + 2 * coupling] * (k - 1) + [1, 1 + 2 * coupling])
    assert hj.entropy(edges, backend="native") == pytest.approx(shannon(spectrum), abs=1e-12)


def test_the_compact_reference_is_the_dense_definition(rng):
    for k in (2, 3, 4):
        edges = random_edges(rng, 7, 12, k)
        weights = rng.lognormal(size=len(edges))
        assert gram_entropy(edges, weights) == pytest.approx(dense_entropy(edges, weights), abs=1e-13)


def test_equal_hashes_are_verified():
    # Among 2^23 faces, of which a hash keeps 41 bits, some 16 pairs of different faces meet.
    edges = np.arange(2**23).reshape(-1, 4)
    known, base, *_ = cpu.find_faces(edges, NONE, 2)
    assert len(base) == 0 and (known == math.sqrt(1 + 1 / 6)).all()


@pytest.mark.parametrize("threads", [1, 3])
def test_degrees_past_a_byte_are_counted_by_any_number_of_threads(rng, threads):
    hubs = np.minimum(rng.zipf(1.3, 300_000), 5000)
    edges = np.column_stack([hubs, 5001 + np.arange(2 * len(hubs)).reshape(-1, 2)])  # no two share a face
    degrees = np.bincount(edges.ravel())[1:]
    assert cpu.find_faces(edges, NONE, threads)[0].tolist() == np.sqrt(degrees * (degrees + 0.5)).tolist()


@pytest.mark.parametrize("threads", [1, 3])
def test_distinct_cells_are_sorted_as_python_sorts_them(rng, threads):
    stems = ["", "a" * 7, "a" * 15, "b" * 40]  # ties in one word of the prefix, in both, and past them
    words = [stems[i % 4] + "".join(rng.choice(list("aZé中😀"), rng.integers(7))) for i in range(50_000)]
    bounds = np.cumsum([0, *(len(word.encode()) for word in words)])
    firsts, codes = cpu.distinct_cells("".join(words).encode(), bounds[:-1], bounds[1:], True, threads)
    expected = np.unique(words, return_index=True, return_inverse=True)
    assert (firsts.tolist(), codes.tolist()) == (expected[1].tolist(), expected[2].tolist())
    assert [words[first] for first in firsts] == sorted(set(words))


def test_results_do_not_depend_on_the_threads(monkeypatch):
    xs, large, results = random_batch(3000, 16) + mixed_sizes(20), skewed_triples(200_000, 150_000), []
    for threads in (1, 2, 7):
        monkeypatch.setattr(_native, "thread_count", lambda threads=threads: threads)
        results.append([*hj.entropy_batch(xs, backend="native"), hj.entropy(large, backend="native")])
    assert results[0] == results[1] == results[2]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
@pytest.mark.parametrize(("setting", "expected"), [("", 5), ("3", 3), ("2,1", 2), ("9", 5), ("0", 5), ("x", 5)])
def test_thread_count(monkeypatch, setting, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(5)))
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert _native.thread_count() == expected


@pytest.mark.parametrize("threads", [1, 3])
def test_a_long_call_reports_progress_frees_the_gil_and_stops_on_ctrl_c(threads):
    count, steps, reported = 20_000, [], threading.Event()
    edges, offsets = np.tile(torus(20)[0], (count, 1)), np.arange(count + 1) * 800

    def advance(done):
        steps.append(done)
        if done:
            reported.set()

    def interrupt():
        reported.wait(60)
        time.sleep(0.01)  # by now the kernel is running again, so this thread needs it to have freed the GIL
        signal.raise_signal(signal.SIGINT)

    previous, thread = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Thread(target=interrupt)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            cpu.entropies(edges, NONE, offsets, cpu.Settings(_native.instruction_set(), threads, 1e9), advance)
    finally:
        thread.join()
        signal.signal(signal.SIGINT, previous)
    assert 0 < sum(steps) < count / 2


def ints(*values):
    return np.array(values, np.int64)


EDGES, ONES = ints([0, 1, 2], [1, 2, 3]), np.ones(2)


SETTINGS = cpu.Settings("baseline", 1, 1e9)


def blocks(rows=(0, 1), bounds=(0, 2), row_bounds=(0, 2), column_bounds=(0, 1), base=ONES, kind=0):
    factor = ints(*rows), np.ones(len(rows)), ints(*bounds)
    return kind, base, base + 1, np.ones(len(base)), *factor, ints(*row_bounds), ints(*column_bounds)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(
            ("entropies", (EDGES, NONE, ints(*offsets), SETTINGS, None))
            for offsets in [(), (0, 3), (1, 2), (0, 2**62, 2), (0, -(2**63), 2)]
        ),
        ("entropies", (EDGES, np.ones(3), ints(0, 2), SETTINGS, None)),
        ("entropy", (EDGES, NONE, cpu.Settings("baseline", 0, 1e9))),
        *(("Settings", bad) for bad in [("sse9", 1, 1e9), ("baseline", 1, 0.0), ("baseline", 1, 1e9, ["no route"])]),
        *(("join_rows", ([b""] * pieces, own)) for pieces, own in [(1, []), (1, [ONES]), (3, [ONES, ints(1)])]),
        ("find_faces", (EDGES[:, :1].copy(), NONE, 1)),
        ("find_faces", (np.frombuffer(bytes(49), np.int64, offset=1).reshape(2, 3), NONE, 1)),
        *(("find_blocks", (0, ONES, ints(*r), ONES, ints(0, 2), 1)) for r in [(0, 2), (-1, 1), (0, 0), (0,)]),
        ("find_blocks", (1, ONES, ints(0, 1), ONES, ints(0, 1, 2), 1)),
        ("find_blocks", (4, ONES, ints(0, 1), ONES, ints(0, 2), 1)),
        *(
            ("shuffles", (bad, np.zeros(1, np.uint64), 9, 1))
            for bad in (EDGES[:1], -EDGES, EDGES << 40, EDGES[:, ::-1].copy())
        ),
        *(
            ("Plan", (bad, NONE, SETTINGS, True, False, 0.0))
            for bad in [
                (),
                blocks(rows=(0, 2)),
                blocks(rows=(1, 1)),
                blocks(bounds=(0, 3)),
                blocks(row_bounds=(0, 1, 2)),
                blocks(row_bounds=(0, 1, 2), column_bounds=(0, 1, 1)),
                blocks(rows=(0, 1, 1, 0), bounds=(0, 2, 4), column_bounds=(0, 2), kind=1),
                *(blocks(base=np.full(40, value), row_bounds=(0, 40)) for value in (np.nan, np.inf, -1.0)),
            ]
        ),
        ("Plan", (blocks(), NONE, SETTINGS, True, False, -1.0)),
        ("Plan", (blocks(kind=2), NONE, SETTINGS, True, True, 0.0)),
    ],
)
def test_bad_sizes_and_indices_raise(name, arguments):
    with pytest.raises(ValueError):
        getattr(cpu, name)(*arguments)


def test_the_large_solvers_check_their_arguments():
    grid = np.arange(22**3).reshape(22, 22, 22)
    mesh = np.vstack([np.column_stack([grid.ravel(), np.roll(grid, 1, axis).ravel()]) for axis in range(3)])
    forty = blocks(base=np.ones(40), row_bounds=(0, 40))
    bad_orders = ints(0), grid.ravel() // 2, grid.ravel() + 1, grid.ravel() - 1, "no array"
    for call in (
        *(
            lambda order=order: cpu.entropy(mesh, NONE, cpu.Settings("baseline", 1, 1e9, [], lambda *matrix: order))
            for order in bad_orders
        ),
        lambda: cpu.Plan(forty, NONE, cpu.Settings("baseline", 1, 1.0, ["series"]), True, False, 0.0).run(None),
        lambda: cpu.mixtures(ints(0, 1, 3), 3, np.ones(1), ints(0, 1), ints(0, 0), 9, "baseline", 1, None),
        lambda: cpu.mixtures(ints(0, 1, 2), 3, np.ones(1), ints(0, 1), ints(0, 1), 9, "baseline", 1, None),
        lambda: cpu.split_integers(b"1 2\n", 9, " ", 1),
        *(
            lambda ends=ends, start=start: cpu.distinct_cells(b"abc", ints(start), ints(*ends), True, 1)
            for start, ends in [(0, [4]), (2, [1]), (-1, [1]), (-2, [-1]), (0, [1, 2])]
        ),
    ):
        with pytest.raises(ValueError):
            call()


@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="AddressSanitizer needs its address space")
def test_a_failed_allocation_raises():
    run_python("""
        import resource, numpy as np, psutil, pytest, hyperjax as hj
        edges = np.arange(3 * 10**7).reshape(-1, 3)
        hj.entropy(edges[:9])
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2 * 10**8,) * 2)
        with pytest.raises(MemoryError):
            hj.entropy(edges, backend="native")
        assert hj.entropy(edges[:1]) == pytest.approx(np.log(3))
    """)


def test_the_native_backend_needs_neither_jax_nor_scipy():
    run_python(
        """
        import sys, hyperjax as hj
        from benchmarks.closed_forms import ring
        from hyperjax._command import main
        for measure in (hj.entropy, hj.singular_values):
            measure(ring(100)[0])
        hj.entropy_batch([ring(100)[0], [("a", "b")]])
        sys.argv[1:] = ["entropy", "examples/coauthors.txt"]
        try:
            main()
        except SystemExit as end:
            assert not end.code
        assert not {"scipy", "tqdm"} & set(sys.modules)
        hj.effective_resistance(ring(100)[0])
        assert not {"jax", "jaxlib"} & set(sys.modules)
        """,
        JAX_PLATFORMS="cpu",
    )
