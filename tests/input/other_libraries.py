"""Libraries that warn when they are imported."""

import warnings

with warnings.catch_warnings(action="ignore"):
    import hypergraphx
    import hypergraphx.readwrite
    import hypernetx

__all__ = ["hypergraphx", "hypernetx"]
