"""A client of every public name, for ``mypy --strict``. Each ``type: ignore`` marks a call that must be refused."""

from pathlib import Path
from typing import Any, assert_type

import jax
import numpy as np
from numpy.typing import NDArray

import hyperjax as hj
import hyperjax_kernels as hk

Array = NDArray[Any]


def of_input(path: Path) -> None:
    try:
        schema = assert_type(hj.inspect(path, header=True), hj.Schema)
        records = assert_type(hj.read(path, **schema.options), hj.EdgeList)
    except (hj.InputError, hj.InputWarning, hj.TooLargeError) as error:
        raise SystemExit(error.code) from error
    hj.write(path, records.windows("1h", time_unit="s")[0].uniform(3))
    hj.EdgeList.from_index([[1, 2], [0, 0]])
    hj.Hypergraph([("a", "b")], weights=[2.0], vertices=["a", "b"], duplicates="sum")
    assert_type(hj.from_correlations(np.ones((3, 3)), measure="taylor"), hj.Hypergraph)
    assert_type(hj.entropy_table("edges.txt", k=[2, 3], method="certify"), dict[str, Array])
    assert_type(hj.changes(records, "1h"), dict[str, Array])


def of_one(h: hj.Hypergraph, edges: NDArray[np.int64]) -> list[float]:
    assert_type(hj.tensor_train(h).round(), hj.TensorTrain)
    assert_type(hj.sensitivity(hj.shuffle(h)), hj.Sensitivity)
    print(hj.gram(h), hj.laplacian(h), hj.unfolding(h, compact=True), hj.singular_values(h))
    print(assert_type(hj.hosvd(h, 2), hj.HOSVD).core(), hj.contract(h, [1.0], tensor="adjacency"))
    value, _ = assert_type(hj.entropy_and_grad(edges, [1.0]), hj.ValueAndGrad)
    return [
        value,
        hj.entropy(h, "exact", backend="native", base=2),
        hj.entropy([(1, 2, 3)], device="cpu"),
        hj.entropy_batch([edges, h], errors="nan")[0],
        hj.mixed_entropy(h) + hj.matrix_entropy(h, "zhou") + hj.eigenvalue_entropy(h) + hj.effective_resistance(h),
        hj.js_distance(h, edges) + hj.js_distances([h, h], pairs="next")[0] + hj.spectral_distance(h, h),
        assert_type(hj.certify(h), hj.Certificate).lower,
        assert_type(hj.estimate_entropy(h), hj.Estimate).stderr,
        assert_type(hj.significance(h), hj.Significance).pvalue,
        assert_type(hj.change_test(h, h), hj.ChangeTest).effect,
        hj.degree_entropy(h) + h.degrees[0] + assert_type(hj.removal_effects(h, 10), hj.RemovalEffects).edges[0],
        hj.signal_table(edges, thresholds=[0.8, 0.9], window=10)["entropy"][0],
        assert_type(hj.signal_test(edges, edges, statistic="wiring"), hj.SignalTest).block,
        hj.metrics.dispersion(hj.generate.complete(5, 3)) + hj.metrics.clustering(hj.generate.strip(5, 3)),
        hj.metrics.average_path_length(hj.generate.erdos_renyi(9, 5, 3)),
        hj.metrics.small_world(hj.generate.watts_strogatz(8, 1, 0.1)),
        hj.metrics.complete_entropy(5, 3) + hj.metrics.entropy_bounds(5, 3)[0] + next(hj.generate.grow(5, 3)).m,
    ]


def planned(h: hj.Hypergraph) -> float:
    plan: hj.Plan = hj.explain(h, max_memory=1e9)
    steps: tuple[hj.Step, ...] = plan.steps
    return sum(step.seconds for step in steps)


def traced(edges: jax.Array, weights: jax.Array) -> list[jax.Array]:
    assert_type(hk.contract(edges, weights, weights), jax.Array)
    return [hk.entropy(edges, weights, 5), hk.singular_values(edges, weights, 5), *hk.tt_round(hk.tt_svd(weights))]


def refused(h: hj.Hypergraph) -> None:
    hj.entropy(h, method="grma")  # type: ignore[arg-type]
    hj.entropy(h, backend="cuda")  # type: ignore[arg-type]
    hj.matrix_entropy(h, "bola")  # type: ignore[arg-type]
    hj.entropy(3.5)  # type: ignore[arg-type]
