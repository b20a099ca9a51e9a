"""Every kernel lowers for CUDA, with no call back to the host. That does not show that it runs there."""

import jax
import numpy as np
import pytest

import hyperjax_kernels as hk
from benchmarks.closed_forms import ring
from hyperjax._engine.backends import select_backend
from hyperjax._engine.routes.probes import Sampler
from hyperjax_kernels import _algorithms, _factored, _integrals, _moduli, _resolvent, _screening, _slabs, _tridiagonal

TILE = np.ones((3, 8, 8)), np.ones((3, 8))
SQUARE = np.ones((8, 8))


def traceable(function, k):
    return lambda edges, weights: function(edges, weights, 9), np.ones((5, k), np.int32), np.ones(5)


def resolvent(solver):
    backend = select_backend("jax", None)
    sampler = Sampler(backend.blocks(backend.faces(ring(10)[0], None)), np.zeros(2), jax.devices()[:1], 0)
    return solver, sampler._operators[0], np.ones((10, 16), np.int8), _resolvent.Nodes(np.ones(4), np.ones(4), 3)


CASES = {
    **{
        f"{module.__name__}.{name}": lambda module=module, name=name: (getattr(module, name), *TILE)
        for module in (_tridiagonal, _factored)
        for name in dir(module)
        if name.startswith(("gram_", "laplacian_"))
    },
    **{
        f"{name}-{k}": lambda function=function, k=k: traceable(function, k)
        for k in (2, 3)
        for name, function in {
            "entropy": hk.entropy,
            "singular_values": hk.singular_values,
            "entropy gradient": jax.grad(hk.entropy, 1),
            "singular_values gradient": jax.jacrev(hk.singular_values, 1),
        }.items()
    },
    "gram sums": lambda: (lambda *tile: _integrals.gram_sums(*_tridiagonal.packed_forms(*tile, 256)), *TILE),
    "laplacian sums": lambda: (lambda *tile: _integrals.laplacian_sums(*_tridiagonal.packed_forms(*tile, 256)), *TILE),
    "tt_svd": lambda: (lambda x: hk.tt_round(hk.tt_svd(x, max_ranks=3), max_ranks=2), np.ones((4, 200, 200))),
    "algorithm 1": lambda: (
        lambda i, v: _algorithms.unfolding_spectrum(_algorithms.densify(i, i, v, (3, 9))),
        np.arange(3),
        np.ones(3),
    ),
    "a slab of algorithms 1 and 2": lambda: (_slabs.fold_slab, SQUARE, SQUARE),
    "preconditioned": lambda: resolvent(_resolvent.preconditioned_samples),
    "shifted": lambda: resolvent(_resolvent.shifted_samples),
    "pairs": lambda: (_screening.correlated_pairs, SQUARE, SQUARE, -0.5, 0.5),
    "summed sets": lambda: (_screening.summed_sets, SQUARE, np.ones((32, 1, 8)), np.ones((32, 1, 8)), np.ones(32)),
    "sets": lambda: (_screening.correlated_sets, SQUARE, np.ones((32, 2, 8)), np.ones((32, 2, 8)), np.ones(32)),
    "moduli": lambda: (_moduli.modulus_sums, SQUARE),
}


@pytest.mark.parametrize("name", CASES)
def test_lowers_for_cuda(x64, name):
    kernel, *arguments = CASES[name]()
    leaves, tree = jax.tree.flatten(arguments)
    shapes = [jax.ShapeDtypeStruct(np.shape(leaf), np.asarray(leaf).dtype) for leaf in leaves]
    flat = jax.jit(lambda *leaves: kernel(*tree.unflatten(leaves)))
    # Export refuses custom calls that have no stable interface yet, which is no concern here.
    checks = [jax.export.DisabledSafetyCheck.custom_call("cuhybrid_eig_real")]
    module = jax.export.export(flat, platforms=["cuda"], disabled_checks=checks)(*shapes).mlir_module()
    assert "callback" not in module and "@lapack" not in module
