"""A pytest plugin for ``make sanitize``: it loads that build of the native kernels in place of the installed one."""

import importlib.util
import sys
from pathlib import Path

import hyperjax_kernels

(path,) = (Path(__file__).parents[1] / "build" / "sanitize").glob("_cpu.*.so")
spec = importlib.util.spec_from_file_location("hyperjax_kernels._cpu", path)
hyperjax_kernels._cpu = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(hyperjax_kernels._cpu)
