"""Force a route, and see which routes ran."""

from collections import Counter
from dataclasses import replace

import pytest

from hyperjax._engine.backends import native
from hyperjax._engine.routes import ROUTES
from hyperjax_kernels import _native

NATIVE_ROUTES = ("tridiagonal", "graded", "series", "sparse", "band")
needs_native = pytest.mark.skipif(bool(_native.LOAD_ERROR), reason="the native kernels were not built")


def native_counts():
    return Counter(_native.cpu.blocks_solved() if hasattr(_native, "cpu") else {})


def routes_that_ran(call):
    """The native routes that solved a block during the call, by the kernels' own count."""
    before = native_counts()
    call()
    return set(native_counts() - before)


def allow_only(monkeypatch, *allowed):
    monkeypatch.setattr(native, "BARRED_ROUTES", tuple(name for name in NATIVE_ROUTES if name not in allowed))


class ForcedRoute:
    """Takes every block that it can. Dense eigenvalues take the rest."""

    def __init__(self, name, monkeypatch):
        self.name = name
        self.declines_graded = name in ("tridiagonal", "band", "superlu")
        self._python_runs = 0
        self._seen = self._count()
        if name == "superlu":
            monkeypatch.setattr(_native, "LOAD_ERROR", "switched off for a test")
        elif _native.LOAD_ERROR:
            pytest.skip("the native kernels were not built")
        allow_only(monkeypatch, name, *(["graded"] if name == "tridiagonal" else []))
        for other in ("eigenvalues", "jitted", "superlu"):
            route = ROUTES[other]
            if other == name:
                route = route._replace(offer=self._counted(route.offer))
            elif other != "superlu":
                route = route._replace(offer=slowed(route.offer), takes_together=lambda blocks, goal: blocks.size < 2)
            monkeypatch.setitem(ROUTES, other, route)

    def has_run(self):
        """Since this was last asked."""
        before, self._seen = self._seen, self._count()
        return self._seen > before

    def _count(self):
        return self._python_runs + native_counts()[self.name]

    def _counted(self, make_offer):
        def counted_offer(blocks, goal):
            offer = make_offer(blocks, goal)

            def run(share_done):
                self._python_runs += len(blocks.size)
                return offer.run(share_done)

            return offer and offer._replace(run=run)

        return counted_offer


def slowed(make_offer):
    def slow_offer(blocks, goal):
        offer = make_offer(blocks, goal)
        return offer._replace(steps=tuple(replace(step, seconds=1e9) for step in offer.steps))

    return slow_offer
