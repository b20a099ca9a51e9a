"""XLA runs a handler that was built for its version of the foreign function interface, or for an older one."""

import os
import re

import jaxlib


def interface_version() -> tuple[int, ...]:
    """The major and the minor version that this jaxlib's header states; empty if there is no header."""
    try:
        with open(os.path.join(os.path.dirname(jaxlib.__file__), "include/xla/ffi/api/c_api.h"), "rb") as header:
            return tuple(map(int, re.findall(rb"#define XLA_FFI_API_(?:MAJOR|MINOR) (\d+)", header.read())))
    except OSError:
        return ()


def require_interface(built_for: tuple[int, ...] | None) -> None:
    """Raise ``OSError`` unless this jaxlib can run a handler that was built for a major and a minor version."""
    if built_for is None:
        raise OSError("it was built without jaxlib's headers; install hyperjax again")
    runtime = interface_version()
    if not runtime:
        raise OSError("this jaxlib does not state the version of its foreign function interface")
    if built_for[0] != runtime[0] or built_for > runtime:
        built_text, runtime_text = (".".join(map(str, version)) for version in (built_for, runtime))
        raise OSError(
            f"it was built for version {built_text} of XLA's foreign function interface, and this jaxlib has "
            f"{runtime_text}; install hyperjax again"
        )
