"""Compare today's signatures with those of a release."""

import inspect
import json
import pkgutil

from tests.processes import ROOT

RELEASES = sorted((ROOT / "tests" / "released").iterdir())


def require_interface(release, *, of_torch):
    """PyTorch runs in a process of its own."""
    for name, released in json.loads((release / "interface.json").read_text())["python"].items():
        if name.startswith("hyperjax.torch") != of_torch:
            continue
        found = pkgutil.resolve_name(name)
        if released is None:
            continue
        now = {
            p.name: [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(found).parameters.values()
        }
        positional = [entry for entry in released if entry[1] == "POSITIONAL_OR_KEYWORD"]
        assert list(now.values())[: len(positional)] == positional, name
        assert [now.pop(entry[0], None) for entry in released] == released, name
        assert all(default is not None for _, _, default in now.values()), name
