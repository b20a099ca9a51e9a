"""The shape of the package: what it exports, and which way its imports point."""

import ast
import graphlib
import importlib.util

import hyperjax as hj
from tests.processes import ROOT

RELEASED = """EdgeList Hypergraph effective_resistance eigenvalue_entropy entropy entropy_batch estimate_entropy
from_correlations generate gram laplacian metrics read singular_values spectral_distance tensor_train unfolding write"""


def test_public_names():
    assert sorted(hj.__all__) == RELEASED.split()
    assert [getattr(hj, name).__name__.rpartition(".")[2] for name in hj.__all__] == hj.__all__


def test_imports_never_point_back():
    imports = {}
    for path in (ROOT / "hyperjax").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        found = imports[".".join(parts)] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                found |= {base} if node.module else {f"{base}.{alias.name}" for alias in node.names}
    assert list(graphlib.TopologicalSorter(imports).static_order())  # a cycle raises
    for name, found in imports.items():
        if not name.startswith(("hyperjax._command", "hyperjax._input", "hyperjax.__")):
            assert not any(other.startswith(("hyperjax._command", "hyperjax._input")) for other in found), name
