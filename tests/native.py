"""The native module. A test file that imports it is skipped where it was not built."""

import os

import pytest

from hyperjax_kernels import _native

if _native.LOAD_ERROR and not os.environ.get("HYPERJAX_REQUIRE_NATIVE"):
    pytest.skip("the native kernels were not built", allow_module_level=True)
cpu = _native.cpu
