"""Keep compiled kernels between runs of the command. The library itself never does."""

import os
import sys
import warnings
from contextlib import suppress


def keep_compiled_kernels() -> None:
    """Use JAX's compilation cache, unless the user has set one. Its folder holds code, so it must be private."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" in os.environ or sys.platform == "win32":
        return
    folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hyperjax")
    with suppress(OSError):
        os.makedirs(folder, mode=0o700, exist_ok=True)
        status = os.stat(folder)
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            # JAX reads these when it is imported, which most runs never do.
            os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
